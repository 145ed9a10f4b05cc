"""Contact lists in discrete time, and other inputs that would not mean what they say."""

import pytest

import sweep
from tests.plain import REFERENCE

CONTACTS = {"file": REFERENCE / "contacts6.txt", "temporal": True}
SLOW = {"time": "discrete", "beta": 0.002, "delta": 0.0005}


def test_an_aggregate_has_the_same_mean_rates_or_is_refused():
    aggregate = CONTACTS | {"aggregate": True}
    with pytest.raises(sweep.InputError, match="set `absolute = true` here"):
        sweep.solve(aggregate, **SLOW)
    with pytest.raises(sweep.InputError, match="leave out `contacts` or `aggregate`"):
        sweep.solve(aggregate, **SLOW, absolute=True, contacts=3)
    timed, static = (sweep.solve(t, **SLOW, absolute=True) for t in (CONTACTS, aggregate))
    assert timed.prevalence.item() == pytest.approx(static.prevalence.item(), abs=SLOW["beta"])


def test_records_that_do_not_fill_their_steps_are_named(tmp_path):
    file = tmp_path / "contacts.csv"
    rows = "source,target,start,end,weight\na,b,0,1,0.1\nb,c,0,10,0.5\nc,a,10,20,0.5\n"
    table = {"file": file, "temporal": True, "resolution": 10}
    file.write_text(rows)
    with pytest.warns(UserWarning, match="on for 43% longer"):
        sweep.solve(table, **SLOW, absolute=True)
    with pytest.warns(UserWarning, match="the weights of `network` have no effect"):
        sweep.solve(table | {"resolution": 1}, **SLOW)
    assert sweep.inspect(file, temporal=True)["total_weight"] == pytest.approx(1.1)
    file.write_text(rows + "a,b,1,10,0.9\n")
    with pytest.raises(sweep.InputError, match="two weights within one step"):
        sweep.solve(table, **SLOW, absolute=True)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (SLOW | {"absolute": True, "contacts": 2}, "`absolute` has no effect"),
        ({"delta": 1, "immunized": 0.8, "initial": 0.3}, "is cut to 0.2"),
    ],
)
def test_a_setting_that_cannot_act_is_named(settings, message):
    with pytest.warns(UserWarning, match=message):
        sweep.simulate({"model": "ring", "nodes": 10}, **settings)

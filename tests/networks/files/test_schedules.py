import numpy as np
import pytest
from pydantic import ValidationError

import sweep
from sweep.networks.files import FileOptions

ONE_DAY = "a-b:0-1 b-c:1-2"


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("140 a b\n100 b a\n120 a b\n180 b c\n", {}, "a-b:0-60 b-c:80-100"),
        ("0 a b\n20 a b\n100 b c\n", {"resolution": 30, "time_unit": 10}, "a-b:0-5 b-c:10-13"),
        ("0.1 a b\n0.2 a b\n0.3 a b\n0.7 b c\n", {}, "a-b:0-0.3 b-c:0.6-0.7"),
        ("1 a b\n2 b a\n", {"directed": True}, "a-b:0-1 b-a:1-2"),
        ("0 c c\n2 a b\n3 c c\n", {"drop_isolated": True}, "a-b:2-3"),
        ("a b 1240913019\nb c 1240913039\n", {"time_unit": 20}, ONE_DAY),
        ("a b 2 5\nb c 3 6\n", {"time": 4}, "a-b:0-1*2 b-c:1-2*3"),
        ("u,v,when\na,b,5\nb,c,6\n", {"time": "when", "header": True}, ONE_DAY),
        ("onset,terminus,tail,head\n0,9,a,b\n2,3,a,b\n9,10,b,a\n4,4,b,c\n", {}, "a-b:0-10 b-c:4-5"),
        ("from,to,start,end,weight\na,b,0,4,1\na,b,2,6,2\n", {}, "a-b:0-2*1 a-b:2-4*3 a-b:4-6*2"),
        ("a b {'time': 5}\nb c {'time': 6}\n", {}, ONE_DAY),
        ("1 x y\n2 a b\n3 b c\n", {"largest_component": True}, "a-b:1-2 b-c:2-3"),
    ],
)
def test_records_become_stretches(stretches, text, options, expected):
    assert stretches(text, **options) == expected


@pytest.mark.parametrize(
    ("first", "second", "options"),
    [
        ("2024-01-31", "2024-02-01", {}),
        ("20240131", "20240201", {}),
        ("2024-03-30T12:00:00+01:00", "2024-03-31T13:00:00+02:00", {}),
        ("31.01.2024", "1.2.2024", {}),
        ("1/31/24 1:00 PM", "2/1/24 1:00 PM", {}),
        ("31 Jan 2024", "1 Feb 2024", {}),
        ("01/02/2024", "02/02/2024", {"date_format": "%d/%m/%Y"}),
        ("9:30", "33:30", {}),
    ],
)
def test_dates(stretches, first, second, options):
    text = f"source,target,date\na,b,{first}\nb,c,{second}\n"
    assert stretches(text, time_unit="day", **options) == ONE_DAY


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,i,j\n01/02/2024 9:00,1,2\n", '`date_format = "%d/%m/%Y %H:%M"` if the day comes'),
        ("date,i,j\n13/02/2024,1,2\n02/14/2024,2,3\n", "line 3: `02/14/2024` is no time"),
        ("date,i,j\n2024-01-01,1,2\n2024-13-01,2,3\n", "line 3: `2024-13-01` is no time"),
        ("date,i,j\n2024-01-01 09:00Z,1,2\n2024-01-01 10:00,2,3\n", "only some times have a zone"),
        ("t,i,j\n1,1,2\n,2,3\n", "line 3: the time is missing"),
        ("i,j,start,end\n1,2,0,5\n2,3,7,6\n", "line 3: the end `6` is before the start `7`"),
        ("i,j,date,time\n1,2,2024-01-01,09:00:00\n", "the times may be in `date`, `time`"),
        ("0 a b\n0.123456789 b c\n3.14159265 a c\n", "no common step"),
        ("1 a b 5\n2 b c 7\n", "`weights = 4`"),
        ("source,target\na,b\n", "found no times"),
        ("*Vertices 2\n*Edges\n1 2\n", "found no times"),
        ("".join(f"{k % 5} {(k + 1) % 5} {100 + k}\n" for k in range(12)), "`time = 3`"),
    ],
)
def test_refusals(refusal, text, message):
    assert message in refusal(text, temporal=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"resolution": 20}, "`resolution` needs `temporal = true`"),
        ({"temporal": True, "resolution": 0}, "greater than 0"),
        ({"temporal": True, "time_unit": "month"}, "one of second, minute"),
        ({"temporal": True, "time": 1, "start": 2}, "keep one"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValidationError, match=message):
        FileOptions(**options)


def test_a_static_reading_mentions_the_option(read):
    assert "`temporal = true` keeps them" in read("t,i,j\n1,1,2\n2,2,3\n").notes[0]


@pytest.mark.parametrize("has_weights", [False, True])
def test_random_records_agree_with_a_table_of_every_step(read, has_weights):
    random = np.random.default_rng(0)
    records = [
        (*random.choice(5, 2, replace=False), start, start + random.integers(1, 9), weight)
        for start, weight in zip(random.integers(60, size=150), random.random(150), strict=True)
    ]
    rates = np.zeros((5, 5, 70))
    for i, j, start, end, weight in records:
        rates[min(i, j), max(i, j), start:end] += weight
    rates = rates[..., min(r[2] for r in records) : max(r[3] for r in records)]
    rates = rates if has_weights else rates > 0
    text = "i,j,start,end,weight\n" + "".join(",".join(map(str, r)) + "\n" for r in records)

    network = read(text, temporal=True, weights=has_weights).network
    schedule, found = network.schedule, np.zeros(rates.shape)
    assert (schedule.period, schedule.resolution, network.weights) == (rates.shape[2], 1, None)
    assert (np.diff(schedule.start) >= 0).all()
    for k, link in enumerate(schedule.link):
        steps = found[network.source[link], network.target[link]]
        steps = steps[int(schedule.start[k]) : int(schedule.end[k])]
        assert not steps.any()
        steps += schedule.weight[k] if has_weights else 1
    np.testing.assert_allclose(found, rates, rtol=1e-12)

    static = read(text, temporal=True, weights=has_weights, aggregate=True).network
    assert static.absolute
    assert static.schedule is None
    np.testing.assert_allclose(static.weights, rates.mean(2)[network.source, network.target])

    header, *lines = text.splitlines()
    backwards = read("\n".join([header, *lines[::-1]]), temporal=True, weights=has_weights)
    assert backwards.network.digest == network.digest


def test_durations_are_not_dropped_and_words_mean_seconds(tmp_path):
    file = tmp_path / "contacts.csv"
    file.write_text("time,source,target,duration\n0,a,b,50\n60,b,c,5\n120,a,c,30\n")
    with pytest.raises(sweep.InputError, match="add a column `end`"):
        sweep.inspect(file, temporal=True)
    for unit, is_noted in (("hour", True), (3600, False)):
        facts = sweep.inspect(file, temporal=True, resolution=60, weights=False, time_unit=unit)
        assert ("Took the times for seconds" in " ".join(facts["notes"])) == is_noted

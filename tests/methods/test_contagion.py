import numpy as np
import pytest

from tests import plain
from tests.cases import make_case
from tests.master_equation import random_epidemic


@pytest.mark.parametrize("absolute", [False, True])
@pytest.mark.parametrize("contacts", [1, 3, np.inf])
@pytest.mark.parametrize("seed", range(8))
def test_reach_follows_direction_and_stops_at_immune_nodes(seed, contacts, absolute):
    epidemic, _ = random_epidemic(np.random.default_rng(seed), 12)
    rates, allowed = epidemic.rates, epidemic.susceptible
    case = make_case(rates, 0.5, immune=epidemic.immune, absolute=absolute, contacts=contacts)
    layout, reach = case.contagion.draw.layout, case.reach()
    entries = np.ones(2 * case.network.links) if reach is None else reach
    found = layout.adjacency.matrix(entries).toarray()[np.ix_(layout.position, layout.position)]
    expected = rates if absolute and contacts == np.inf else plain.reach(rates, contacts)
    np.testing.assert_allclose(found.T, expected * np.outer(allowed, allowed), atol=1e-14)

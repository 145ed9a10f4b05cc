import numpy as np
import pytest
import xarray as xr

import sweep


@pytest.mark.parametrize("chunks", [None, {"seed": 2, "node": 7, "delta": 1}])
def test_by_degree_against_plain_means(chunks):
    rng = np.random.default_rng(0)
    degrees, values = rng.integers(0, 9, (2, 5, 20)) * 2.0, rng.random((2, 3, 5, 20))
    degrees[1, :, 15:] = values[1, :, :, 15:] = values[0, 0, 1] = np.nan
    data = xr.Dataset({
        "node_degree": (("topology", "seed", "node"), degrees),
        "node_prevalence": (("topology", "delta", "seed", "node"), values),
    })  # fmt: skip
    found = sweep.by_degree(data.chunk(chunks) if chunks else data)
    assert bool(found.chunks) == bool(chunks)
    assert found.degree.values.tolist() == list(range(0, 18, 2))
    for degree in found.degree.values:
        chosen = data.node_prevalence.where(data.node_degree == degree)
        row = found.sel(degree=degree)
        np.testing.assert_allclose(row.prevalence, chosen.mean(["seed", "node"]))
        np.testing.assert_array_equal(row["count"], chosen.count(["seed", "node"]))

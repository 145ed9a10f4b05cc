"""Taking users' distributions and solvers out of a config, and trying them out."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from sweep.axes.values import list_values, snap_digits
from sweep.errors import InputError
from sweep.methods.user_solver import try_out_solver
from sweep.networks import scipy_distributions
from sweep.networks.user_distributions import try_out_distribution
from sweep.networks.user_model import UserModel
from sweep.spec.description import Description
from sweep.spec.grid import DISTRIBUTION_AXES
from sweep.user_code import UserCode, is_user_code, take_user_code


def name_own_code(given: Any, key: str, folder: Path, code: dict[str, UserCode]) -> list[Any]:
    """An axis's values, with a name for each function. The functions are added to `code`."""
    names = []
    for value in list_values(given, key, "the config"):
        if found := scipy_distributions.name_scipy_distribution(value):
            value = found
        elif is_user_code(value):
            taken = take_user_code(value, folder)
            if code.setdefault(value := taken.name, taken) != taken:
                raise InputError(
                    f"`{key}` has two functions called `{value}`; give each a name with `def`"
                )
        names.append(value)
    return names


def with_own_variances(grid: dict[str, Any]) -> dict[str, Any]:
    """A lone SciPy distribution of fixed shape keeps its variance, unless the grid gives one."""
    grid = dict(grid)
    for family, variance in DISTRIBUTION_AXES.items():
        name, *others = grid.get(family, [None])
        is_lone = not others and str(name).startswith(scipy_distributions.PREFIX)
        if is_lone and variance not in grid and (own := scipy_distributions.own_variance(name)):
            scipy_distributions.find_scipy_distribution(name, 1e-12)  # refuses an unfit one
            grid[variance] = snap_digits(own)
    return grid


def try_out_code(description: Description) -> Description:
    trials = {}
    for name, code in description.code.items():
        if name in description.axes["method"]:
            trials[name] = try_out_solver(code)
        for family, variance in DISTRIBUTION_AXES.items():
            if name in description.values(family):
                trials[name] = try_out_distribution(code, description.values(variance))
    digests = {code.name: code.digest_source() for code in list_code(description)}
    sources = {name: digest for name, digest in digests.items() if digest}
    return replace(description, trials=trials, sources=sources)


def list_edited(stored: Description, wanted: Description) -> list[str]:
    """The functions whose source is no longer what first computed the store's cells."""
    return [name for name, new in wanted.sources.items() if stored.sources.get(name, new) != new]


def list_code(description: Description) -> list[UserCode]:
    """The code that the cells on the description's axes need, models included."""
    models = [description.topologies[label].model for label in description.axes["topology"]]
    names = [name for dim in ("method", *DISTRIBUTION_AXES) for name in description.values(dim)]
    return [
        *(model.code for model in models if isinstance(model, UserModel)),
        *(description.code[name] for name in names if name in description.code),
    ]


def trust_code(description: Description) -> Description:
    """A store's description, with leave to import the code that it names."""
    topologies = dict(description.topologies)
    for label, topology in topologies.items():
        if isinstance(model := topology.model, UserModel):
            topologies[label] = replace(topology, model=replace(model, code=model.code.trust()))
    code = {name: code.trust() for name, code in description.code.items()}
    return replace(description, topologies=topologies, code=code)


def retry_code(description: Description) -> Description:
    """A trusted store's description, with the trials as its code gives them today."""
    topologies = {label: topology.tried_out() for label, topology in description.topologies.items()}
    return try_out_code(replace(description, topologies=topologies))

"""The versions of what computed a store."""

import platform
from functools import cache
from importlib import metadata

from sweep.version import __version__

_NUMERICAL = ("numpy", "scipy", "numba", "igraph")
_OTHERS = ("zarr", "xarray", "dask")


@cache
def current_versions() -> dict[str, str]:
    versions = {"sis-sweep": __version__, "python": platform.python_version()}
    versions |= {name: metadata.version(name) for name in (*_NUMERICAL, *_OTHERS)}
    return versions | {"platform": f"{platform.system()} {platform.machine()}"}


def numerical_changes(before: dict[str, str]) -> list[str]:
    """What differs now, and may give a seed other numbers. Each cell's scheme covers our own."""
    now = current_versions()
    return [
        f"{name} ({before[name]}, now {now[name]})"
        for name in (*_NUMERICAL, "platform")
        if before.get(name, now[name]) != now[name]
    ]

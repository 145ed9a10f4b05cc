"""The papers' claims: a module for each folder of configs, and a function for each config."""

import pkgutil

import xarray as xr

from reproduce.verdicts import Finding


def findings(study: str, ds: xr.Dataset) -> list[Finding]:
    paper, config = study.replace("-", "_").split("/")
    return list(pkgutil.resolve_name(f"{__name__}.{paper}:{config}")(ds.load()))

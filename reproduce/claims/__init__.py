"""The papers' claims: a module for each folder of configs, and a function for each config."""

import pkgutil
import warnings

import xarray as xr

from reproduce.verdicts import Finding
from sweep.store.status import Status

RESTS_ON_UNSETTLED = "†"


def findings(study: str, ds: xr.Dataset) -> list[Finding]:
    """A verdict is marked if, without the unsettled runs, it differs or covers fewer points."""
    paper, config = study.replace("-", "_").split("/")
    judge = pkgutil.resolve_name(f"{__name__}.{paper}:{config}")
    found = list(judge(ds := ds.load()))
    if (settled := ds["status"] != Status.UNSETTLED).all():
        return found
    without = ds.assign(prevalence=ds["prevalence"].where(settled))
    without.encoding = ds.encoding
    with warnings.catch_warnings(action="ignore"):  # of points that have no run left
        others = {finding.claim: finding for finding in judge(without)}
    return [
        finding
        if (other := others.get(finding.claim))
        and (other.verdict, other.points) == (finding.verdict, finding.points)
        else finding._replace(verdict=f"{finding.verdict} {RESTS_ON_UNSETTLED}")
        for finding in found
    ]

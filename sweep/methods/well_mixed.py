"""The solvers that treat all nodes alike: `mean-field` and `modified-mean-field`."""

import numpy as np

from kernels import markov_chain
from sweep.methods.case import Case
from sweep.methods.outcome import Array, Outcome
from sweep.methods.solution import find_threshold, follow_chain


def mean_field(case: Case) -> Outcome:
    """dρ/dt = β s ρ (1 − ρ) − δ ρ, with s the mean strength; in discrete time, the mean degree."""
    total = case.network.links if case.process.discrete else float(case.contagion.rates.sum())
    strength = 2 * total / case.network.nodes
    prevalence = np.zeros(len(case.deltas))
    if strength > 0:
        prevalence = np.maximum(0, 1 - case.critical_ratios() / strength)
    outcome: Outcome = {"prevalence": prevalence, "threshold": find_threshold(strength)}
    if len(case.times):
        from scipy.special import exprel

        force, start = strength * case.betas[:, None], case.initial
        growth = (force - case.deltas[:, None]) * case.times
        # The logistic curve, in a form that neither overflows nor divides by a growth of 0.
        rise, fall = np.exp(-np.maximum(growth, 0)), np.exp(np.minimum(growth, 0))
        crowding = force * start * case.times * exprel(-np.abs(growth))
        outcome["trajectory"] = start * fall / (rise + crowding)
    return outcome


def modified_mean_field(case: Case) -> Outcome:
    """The discrete step with q = (1 − β)^(⟨k⟩ρ)."""
    degree = 2 * case.network.links / case.network.nodes

    def exposure(p: Array, betas: Array) -> Array:
        return -np.expm1(degree * p * markov_chain.log_escape(betas))

    hazards = -markov_chain.log_escape(case.betas)
    spreading = (hazards > 0) & (degree > 0)
    critical = np.divide(case.deltas, hazards, out=np.full_like(hazards, np.inf), where=spreading)
    chain = markov_chain.Chain(
        exposure, case.betas, case.deltas, case.reinfection, None, np.array([0, 1])
    )
    outcome = follow_chain(
        case, chain, np.array([degree]), critical, np.array([case.initial]), None
    )
    # τ_c = β / δ_c, which tends to 1 / ⟨k⟩ as β → 0, and is 0 at β = 1.
    ratio = np.divide(case.betas, hazards, out=np.ones_like(hazards), where=hazards > 0)
    return outcome | {"threshold": ratio * (case.betas < 1) / degree if degree else np.inf}

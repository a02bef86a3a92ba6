"""The posterior of the CRM's one parameter β, by the trapezoid rule."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import expit, log_expit

from ...arrays import Floats
from ..batch import PENDING, Batch

_BLOCK = 256
"""So many trials' nodes stay in the processor's cache."""
_FACTORS = 16
"""The product of so many pending subjects' factors cannot underflow, unless one of them is 0."""
_POWER_INFORMATION = 0.65
"""The most that one subject tells of β under the power model, as Fisher information."""


@dataclass(frozen=True)
class CrmModel:
    """g(rate) = exp(β)·g(skeleton), where g is ln, or logit less the intercept if there is one."""

    labels: tuple[float, ...]
    """g(skeleton)."""
    intercept: float | None
    prior_sd: float

    def rates(self, batch: Batch) -> Floats:
        """(dose, trial), at the posterior mean of β."""
        beta, density = self._posterior(batch, fineness=1)
        return self.rates_at(beta @ density / density.sum(axis=0))

    def rates_at(self, beta: Floats) -> Floats:
        line = np.array(self.labels)[:, None] * np.exp(beta)
        return np.exp(line) if self.intercept is None else expit(self.intercept + line)

    def intervals(self, batch: Batch, confidence_level: float) -> Floats:
        """(dose, 2): equal-tailed credible intervals, for a batch of one. Every rate falls as β rises."""
        beta, density = self._posterior(batch, fineness=16)
        mass = density[:, 0] / density.sum()
        tails = (1 + confidence_level) / 2, (1 - confidence_level) / 2
        return self.rates_at(np.interp(tails, mass.cumsum() - mass / 2, beta))

    def _posterior(self, batch: Batch, fineness: int) -> tuple[Floats, Floats]:
        """The nodes, and (node, trial) the density there. A step below the posterior's sd gives 8 digits."""
        reach = max(12, 7 * self.prior_sd)
        sharpness = max(batch.subjects, 16) * _information(self.intercept)
        if self.prior_sd < 1:
            sharpness += 1.5 / self.prior_sd**2
        beta, log_rate, log_rest = _nodes(self, reach, fineness * math.ceil(reach * math.sqrt(sharpness)))
        log_density = log_rate @ batch.ones + log_rest @ (batch.known - batch.ones)
        if batch.weighs and batch.followed.any():
            log_density += _pending_log_likelihood(np.exp(log_rate), batch)
        log_density -= (beta**2 / (2 * self.prior_sd**2))[:, None]
        log_density -= log_density.max(axis=0)
        return beta, np.exp(np.maximum(log_density, -100, out=log_density), out=log_density)


@lru_cache(maxsize=64)
def _information(intercept: float | None) -> float:
    """The most that one subject tells of β, in subjects of the power model."""
    if intercept is None:
        return 1
    line = np.linspace(intercept - 30, intercept, 301)
    return max(1, float((expit(line) * expit(-line) * (line - intercept) ** 2).max()) / _POWER_INFORMATION)


@lru_cache(maxsize=16)
def _nodes(model: CrmModel, reach: float, steps: int) -> tuple[Floats, Floats, Floats]:
    """β, and (node, dose) ln rate and ln(1 − rate)."""
    beta = np.linspace(-reach, reach, 2 * steps + 1)
    line = np.exp(beta)[:, None] * np.array(model.labels)
    if model.intercept is None:
        return beta, line, np.log(-np.expm1(line))
    return beta, log_expit(model.intercept + line), log_expit(-model.intercept - line)


def _pending_log_likelihood(rates: Floats, batch: Batch) -> Floats:
    """(node, trial): ln Π(1 − u·rate) over the pending subjects (TITE-CRM, Cheung and Chappell 2000).

    Trials with about as many pending go together. Their first factors are one matrix product, and so on.
    """
    shares, levels = batch.shares[: batch.size], batch.levels[: batch.size]
    counted = (shares > 0) & (batch.outcomes[: batch.size] == PENDING) & (levels >= 0)
    counts = counted.sum(axis=0)
    order = counts.argsort(kind="stable")
    terms = np.vstack([-rates.T, np.ones(len(rates))])
    total = np.zeros((batch.trials, len(rates)))
    for start in range(int((counts == 0).sum()), batch.trials, _BLOCK):
        trials = order[start : start + _BLOCK]
        places, rows = np.nonzero(counted.T[trials])
        ranks = np.arange(len(places)) - (counts[trials].cumsum() - counts[trials])[places]
        weights = np.zeros((counts[trials[-1]], len(trials), len(terms)))
        weights[..., -1] = 1
        weights[ranks, places, levels[rows, trials[places]]] = shares[rows, trials[places]]
        for first in range(0, len(weights), _FACTORS):
            product = weights[first] @ terms
            for each in weights[first + 1 : first + _FACTORS]:
                product *= each @ terms
            total[trials] += np.log(np.maximum(product, 1e-300, out=product), out=product)
    return total.T

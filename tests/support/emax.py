"""A brute-force check of the Emax fit."""

import numpy as np
from scipy import special

from dosepath.designs.emax.batch import Batch


def noisy_arms(design, generator, trials):
    """Flat, weak and strong effects, with no spread within arms, so that RSS is about the arm means."""
    doses = design.dose_array[:, None]
    counts = generator.integers(3, 100, (len(doses), trials)).astype(float)
    means = generator.choice([0, 4, 12], trials) * doses / (50 + doses)
    means += 10 * generator.standard_normal(counts.shape) / counts**0.5
    return Batch(0, 0, counts, counts, counts * means, (counts * means**2).sum(axis=0))


def excess_over_grid(design, batch, rss, *, ed50s, hills):
    """By how much `rss` exceeds the best point of a grid, as a share of the between-arm sum of squares."""
    counts = batch.known
    centred = batch.sums - counts * batch.sums.sum(axis=0) / counts.sum(axis=0)
    total, explained = (centred**2 / counts).sum(axis=0), 0
    for hill in np.geomspace(*design.fit_bounds.hill, hills):
        logs = special.log_expit(
            hill * np.log(design.dose_array[1:, None] / np.geomspace(*design.fit_bounds.ed50, ed50s))
        )
        shapes = np.vstack([np.zeros(ed50s), np.exp(logs - logs[-1])])
        spread = counts.T @ shapes**2 - (counts.T @ shapes) ** 2 / counts.sum(axis=0)[:, None]
        explained = np.maximum(explained, ((centred.T @ shapes) ** 2 / np.maximum(spread, 1e-9)).max(axis=1))
    return (rss - total + explained) / total

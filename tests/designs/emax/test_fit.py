import numpy as np
import pytest
from scipy import optimize, stats

from dosepath.designs import EXAMPLES
from dosepath.designs.emax.fit import fit
from tests.support.designs import design, situation_of
from tests.support.emax import excess_over_grid, noisy_arms

DOSES = np.array([0, 20, 40, 60, 80, 100.0])
LEVELS = np.repeat(np.arange(6), 10)
WOBBLE = np.tile([-1, 1], 30)


def curve(doses, e0, emax, ed50, hill):
    return e0 + emax * doses**hill / (ed50**hill + doses**hill)


def estimate(means, noise=WOBBLE, **options):
    return design("emax_balanced", **options).estimate(situation_of(LEVELS, np.array(means)[LEVELS] + noise))


def test_a_true_curve_is_recovered_with_the_dose_that_reaches_delta():
    found = estimate(curve(DOSES, 1e6, 10, 45, 2.5))
    expected = {"e0": 1e6, "emax": 10, "ed50": 45, "hill": 2.5, "rss": 60, "on_bound": False}
    assert found.fit.model_dump() == pytest.approx(expected, rel=1e-5)
    assert found.target_dose == pytest.approx(45, rel=1e-5)


def test_an_effect_in_the_wrong_direction_has_no_target_dose():
    falling = curve(DOSES, 0, -10, 45, 2.5)
    assert estimate(falling).target_dose is None
    scenarios = [each | {"emax": -each["emax"]} for each in EXAMPLES["emax_balanced"]["scenarios"]]
    assert estimate(falling, direction="decrease", scenarios=scenarios).target_dose == pytest.approx(
        45, rel=1e-5
    )


@pytest.mark.parametrize("bounds", [{}, {"ed50": [1, 1000], "hill": [0.1, 50]}])
@pytest.mark.parametrize(
    "means", [[3] * 6, [0, 0, 0, 9, 9, 9], [0, 9, 9, 9, 9, 9], [0, 0, 0, 0, 0, 9], [0, 0, 4, 9, 9, 9]]
)
@pytest.mark.parametrize("noise", [0, WOBBLE])
def test_flat_and_step_data_are_on_a_bound(means, bounds, noise):
    found = estimate(means, noise, fit_bounds=bounds)
    assert found.fit.on_bound
    # With hill at most 10 a curve covers only 77% of a step between 40 and 60.
    assert [each.effect for each in found.effects] == pytest.approx(
        [mean - means[0] for mean in means], abs=1.3
    )


def test_too_few_arms_give_no_fit_and_a_reason():
    found = design("emax_balanced").estimate(situation_of([0, 1, 5, 2], [1, 2, 3, np.nan]))
    assert (found.fit, found.target_dose, found.reason) == (
        None,
        None,
        "The fit needs outcomes on 4 arms, and 3 have some.",
    )


@pytest.mark.parametrize(
    "bounds", [{"ed50": [0.1, 1000], "hill": [0.5, 10]}, {"ed50": [1, 1000], "hill": [0.1, 50]}]
)
def test_no_point_of_a_dense_grid_fits_noisy_data_better(bounds):
    chosen = design("emax_balanced", fit_bounds=bounds)
    batch = noisy_arms(chosen, np.random.default_rng(4), 300)
    fits = fit(chosen, batch)
    residuals = batch.sums / batch.known - fits.e0 - fits.effects(DOSES)
    assert (batch.known * residuals**2).sum(axis=0) == pytest.approx(fits.rss)
    assert excess_over_grid(chosen, batch, fits.rss, ed50s=1500, hills=40).max() < 1e-8


@pytest.mark.parametrize("sigma", [0.01, 4])
def test_an_interval_ends_where_the_constrained_fit_is_just_rejected(sigma):
    outcomes = curve(DOSES, 0, 12, 50, 3)[LEVELS] + sigma * np.random.default_rng(2).standard_normal(60)
    found = design("emax_balanced").estimate(situation_of(LEVELS, outcomes))

    def t_statistic(effect_at_40):
        def residuals(p):
            return (
                p[0] + effect_at_40 * curve(DOSES, 0, 1, *p[1:])[LEVELS] / curve(40, 0, 1, *p[1:]) - outcomes
            )

        starts = ([0, ed50, hill] for ed50 in (30, 50, 90) for hill in (1, 3, 8))
        rss = min(
            2 * optimize.least_squares(residuals, start, bounds=([-99, 0.1, 0.5], [99, 1000, 10])).cost
            for start in starts
        )
        return np.sqrt((rss / found.fit.rss - 1) * 56)

    ends = found.effects[2].lower, found.effects[2].upper
    assert [t_statistic(end) for end in ends] == pytest.approx([stats.t.ppf(0.95, 56)] * 2, rel=0.02)

"""Any mix of operations, on any escalation design, keeps the rules of conduct and verifies.

For a longer search, set DOSEPATH_TEST_TRIALS to the number of trials per design.
"""

import pytest

from dosepath.api.routes import corrections, steering

from .driver_designs import BACKFILL, WEIGH
from .driver_http import HttpDriver
from .driver_memory import MemoryDriver
from .driver_mix import DEPARTURES, DESIGNS, TRIALS, started


def mixed(kind, seed, driver=MemoryDriver, **options):
    return started(kind, seed, driver, **options).steps(50)


def story(run):
    return [(step["path"], step["status"], step["next"]["dose"]) for step in run.steps]


@pytest.mark.parametrize(("kind", "options"), DESIGNS)
def test_every_mix_keeps_the_principles(kind, options):
    for seed in range(TRIALS):
        mixed(kind, seed, **options).driver.assert_verifies()


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("boin", WEIGH),
        ("biased_coin", {}),
        ("boin12", {}),
        ("boin", BACKFILL),
    ],
)
def test_over_http_it_does_too_and_answers_as_in_memory(api, kind, options):
    run = mixed(kind, "stored", lambda design: HttpDriver(api, design), **options)
    run.driver.assert_verifies()
    assert story(run) == story(mixed(kind, "stored", **options))


@pytest.mark.thorough
def test_the_mix_reaches_every_operation_and_every_wait():
    """A route that is added later fails this until the mix and the observer know it."""
    routes = [*corrections.outcomes_router.routes, *corrections.router.routes, *steering.router.routes]
    unseen = {route.path.removeprefix("/v1/trials/{trial_id}") for route in routes}
    unseen -= {"/unblindings", "/stratum-corrections"}  # no escalation decision rests on these
    unseen |= {
        "/allocations",
        "/imports",
        "expansion",
        "backfill",
        "endpoint",
        "counts_as",
        "reviews",
        "cohort",
    }
    unseen |= {
        "pending",
        "paused",
        "approval",
        "review",
        "sentinel",
        "overdose",
        "max_subjects",
        "review-not-seen",
    }
    for seed in range(200):
        mix = started("boin", seed, **BACKFILL if seed % 2 else {"max_subjects": 8})
        mix.weights |= dict.fromkeys(DEPARTURES, 2) | {
            "allocate_expansion": 10,
            "close": 0.2,
            "rule_on_a_review": 20,
        }
        for step in mix.steps(50).steps:
            unseen -= set(map(str, step["next"]["details"].values()))
            unseen -= {step["answer"].get("problem")}
            if step["status"] == 201:
                unseen -= {step["path"], step["answer"].get("purpose"), *step["body"]}
        if not unseen:
            break
    assert not unseen

"""The properties that compare two histories, on forks of random trials.

For a longer search, raise DOSEPATH_TEST_TRIALS.
"""

from collections import Counter
from random import Random

import pytest

from . import comparisons
from .driver_designs import random_design
from .driver_mix import DESIGNS, TRIALS, started


def test_each_holds_wherever_a_trial_has_got_to():
    compared = Counter()
    for kind, options in DESIGNS:
        for seed in range(TRIALS // 3):
            mix = started(kind, f"forks {seed}", **options)
            for _ in range(4):
                mix.steps(8)
                for each in comparisons.PROPERTIES:
                    compared[each] += each(mix.run, Random(mix.random.random()))
    assert min(compared.values()) >= 3, compared


@pytest.mark.parametrize("while_pending", ["wait", "hold", "weigh"])
def test_approving_every_proposal_leads_no_higher_than_having_no_approvals(while_pending):
    for kind in ("boin", "crm", "sibd"):
        for seed in range(TRIALS // 2):
            random = Random(f"{kind} {seed}")
            design = random_design(kind, random, assessment_days=28, while_pending=while_pending)
            comparisons.with_and_without_approvals(design, random)

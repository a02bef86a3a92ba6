import pytest

from dosepath.designs import InputError
from dosepath.designs.escalation.pathways import pathways
from tests.support.designs import design, situation


def ends(pathway):
    return [(branch.outcomes, branch.decision.dose) for branch in pathway.branches]


def test_three_plus_three_branches_on_the_number_of_toxicities():
    tree = pathways(design("three_plus_three"), situation("1NNN"), 2)
    assert ends(tree) == [([0, 0, 0], 40), ([0, 0, 1], 20), ([0, 1, 1], 10), ([1, 1, 1], 10)]
    assert [dose for _, dose in ends(tree.branches[1])] == [40, 10, 10, 10]


def test_orders_are_told_apart_where_a_window_does():
    tree = pathways(design("mnd", cohort_size=3, overdose_control=None), situation("1NNN"), 1)
    assert ([1, 0, 0], 20) in ends(tree) and ([0, 0, 1], 10) in ends(tree)


def test_pending_outcomes_and_the_rest_of_the_cohort_come_first():
    assert ends(pathways(design("boin"), situation("1NNN 2T?"), 1)) == [
        ([0, 0], 20),
        ([0, 1], 10),
        ([1, 1], 10),
    ]
    assert ends(pathways(design("mnd"), situation("1N 2?"), 1)) == [([0], 40), ([1], 10)]


def test_a_coin_is_shown_both_ways():
    tree = pathways(design("biased_coin"), situation("2T"), 1)
    assert [(each.outcomes, each.coin, each.decision.dose) for each in tree.branches] == [
        ([0], "move", 20),
        ([0], "stay", 10),
        ([1], None, 10),
    ]


def test_a_stopped_trial_ends_at_once_whatever_is_asked():
    tree = pathways(design("boin"), situation("1TTT"), 12)
    assert (tree.decision.action, tree.branches) == ("stop", [])


def test_the_last_cohort_is_cut_to_the_sample_size():
    tree = pathways(design("boin", max_subjects=4), situation("1NNN"), 3)
    assert ends(tree) == [([0], None), ([1], None)]


def test_too_many_pathways_are_refused():
    with pytest.raises(InputError, match="limit is 4096"):
        pathways(design("boin"), situation(), 5)


def test_the_limit_also_holds_when_a_bar_ends_a_cohort_and_opens_a_larger_one():
    with pytest.raises(InputError, match="limit is 4096"):
        pathways(design("boin", cohort_size=30, first_cohort_size=4, max_subjects=99), situation("2TTT"), 1)

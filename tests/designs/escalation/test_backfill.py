"""BOIN with backfill, by hand. At a target of 0.25, λe is 0.197 and λd is 0.298."""

import numpy as np
import pytest
from pydantic import ValidationError

from dosepath.designs.escalation.pathways import pathways
from dosepath.designs.history import Deviation
from dosepath.designs.rulings import Kept, Ruling, Rulings
from tests.support.designs import design, with_efficacy

CLEARED = "1ENN 2NNN"


def bf_boin(**options):
    return design("boin", **{"target": 0.25, "backfill": {"max_per_dose": 9}} | options)


def decide(text, options=None, **more):
    chosen = bf_boin(**options or {})
    return chosen.decide(with_efficacy(chosen, text, **more))


@pytest.mark.parametrize(
    ("text", "options", "more", "dose"),
    [
        (f"{CLEARED} 3???", {}, {}, 20),
        (f"{CLEARED} 3TT?", {}, {}, 20),
        (f"{CLEARED} 3??? +2??????", {}, {}, 10),
        (f"{CLEARED} 3??? +2???", {"max_subjects_per_dose": 6}, {}, 10),
        (f"{CLEARED} 3???", {"approval": "cohort"}, {}, 20),
        (f"{CLEARED} 3???", {}, {"closed": frozenset({1})}, 10),
        (f"{CLEARED} 3???", {}, {"rulings": Rulings(next=Ruling(10, 99))}, 10),
        (f"{CLEARED} 3???", {}, {"rulings": Rulings(kept=Kept(10, 99))}, 10),
        (f"{CLEARED} 3??? +2TT", {}, {}, 10),  # 2 of 5, with nothing to pool
        (f"{CLEARED} 3NN? +2TT", {}, {}, 20),  # 2 of 7 when pooled
        (f"{CLEARED} 3??? *2TT", {}, {}, 10),
        (f"{CLEARED} 3??? +2TT *2NNNNNN", {}, {}, 10),
        (f"{CLEARED} 4???", {}, {}, 20),  # nobody has had 40 mg
        (f"{CLEARED} 3??? +2?", {"max_pending": 5}, {}, 20),
    ],
)
def test_an_arrival_gets_the_highest_open_dose(text, options, more, dose):
    decision = decide(text, options, **more)
    assert (decision.dose, decision.purpose, decision.new_cohort, decision.own_dose) == (
        dose,
        "backfill",
        None,
        None,
    )
    assert decision.details.wait_reason is None


@pytest.mark.parametrize(
    ("text", "options", "more", "words"),
    [
        ("1NNN 2nn?", {}, {}, "10 mg has had no response at or below it"),
        ("1NNN 2EE?", {}, {}, "10 mg has had no response at or below it"),
        ("1ENN 2??? +1??????", {}, {}, "10 mg is full"),
        (f"{CLEARED} 3??? +1TTT", {}, {}, "20 mg is at or above a dose whose outcomes lead down"),
        ("1E 2?", {"titration": True}, {}, "10 mg has not completed a cohort"),
        (f"{CLEARED} 3??? +1TTTT", {}, {}, "the lowest dose is barred"),
        (
            f"{CLEARED} 3??? +2??",
            {"max_pending": 5},
            {},
            "5 outcomes are still pending, and max_pending is 5",
        ),
        (f"{CLEARED} +1??? 3?", {"max_pending": 4}, {}, "max_pending is 4"),
        (f"{CLEARED} 3?", {"sentinel_subjects": 1}, {}, "sentinel's outcome"),
        (f"{CLEARED} 3T", {"sentinel_subjects": 1}, {}, "must approve"),
        (f"{CLEARED} 3NNN", {"approval": "escalation"}, {}, "approval"),
        (f"{CLEARED} 3???", {}, {"deviations": (Deviation(99, 98, "7", False, 40),)}, "does not count"),
        (f"{CLEARED} 3? +2TTT", {}, {}, "must approve 10 mg"),
        (f"{CLEARED} 3???", {"max_subjects": 9}, {}, "has its 9 subjects"),
        (f"{CLEARED} 2TNN 2TNN +1?", {"stop_on_stay": 9}, {}, "1 outcome is still pending"),
    ],
)
def test_nobody_is_backfilled(text, options, more, words):
    decision = decide(text, options, **more)
    assert (decision.dose, words in decision.reason) == (None, True), decision.reason
    assert "purpose" not in decision.model_dump()


@pytest.mark.parametrize(
    ("text", "dose"),
    [
        (f"{CLEARED} 3NNN +2NNT +1???", 80),  # 1 of 6 is no conflict, and the pending hold nobody up
        (f"{CLEARED} 3NNN +2NT", 80),  # 1 of 5 says stay, and 1 of 8 pooled says up
        (f"{CLEARED} 3NNN +2TTN", 40),  # 2 of 9
        (f"{CLEARED} 3NNN +2TTT", 10),  # 3 of 9, and 3 of 6 at the first of the pool
        ("1ENN 2NNN 3TNN 3TNN 3NNN +1TTNN", 40),  # 2 of 7 says stay, as the current dose does
        ("1ENN 2NNN 3NNT 3NNT 3NTN +1TTN", 20),  # 5 of 18 would stay, but 3 of 9 goes down
        ("1ENN 2NNN 3TNT 4TTN +1TTN", 20),  # 2 of 9 up to 20 mg, and 4 of 12 up to 40 mg
        ("1ENN 2NNN 3TTN +2NNNNN 2TNN", 40),  # 1 of 11: they count when the walk comes back
    ],
)
def test_backfilled_outcomes_are_pooled_when_the_cohort_ends(text, dose):
    decision = decide(text)
    assert (decision.dose, decision.purpose) == (dose, None)


def test_a_toxicity_that_makes_a_higher_dose_conflict_does_not_raise_the_dose():
    """At a target of 0.3. With the second, 2 of 9 from 20 mg would go up, but 5 of 15 from 10 mg stays."""
    for backfill in ("+2TNN", "+2TTN"):
        decision = decide(f"{CLEARED} 3NNN +1TTT {backfill}", {"target": 0.3})
        assert (decision.dose, "3 of 6 subjects had a toxicity at 10 mg" in decision.reason) == (40, True)


def test_backfill_does_not_end_titration():
    decision = decide("1E 2? +1?", {"titration": True, "first_cohort_size": 1})
    assert (decision.dose, decision.purpose) == (10, "backfill")


def test_pooling_is_explained():
    assert (
        "from there to 40 mg are pooled: 2 of 9 is 0.22, which is above 0.20"
        in decide(f"{CLEARED} 3NNN +2TTN").reason
    )


def test_backfill_below_the_current_dose_never_raises_the_next():
    generator, lowered = np.random.default_rng(1), 0
    for _ in range(150):
        words = ["".join(generator.choice(["N", "T"], 3, p=[0.75, 0.25])) for _ in range(3)]
        walk = f"{CLEARED} 3{words[0]}"
        alone, pooled = decide(walk).dose, decide(f"{walk} +1{words[1]} +2{words[2]}").dose
        assert pooled <= alone
        lowered += pooled < alone
    assert lowered > 10


def test_they_are_outside_max_subjects_and_an_expansions_places():
    assert decide(f"{CLEARED} +1NNN", {"max_subjects": 9}).dose == 40
    situation = with_efficacy(bf_boin(), f"{CLEARED} +1NNN", rulings=Rulings(expansions={10: 2}))
    assert "2 places left" in bf_boin().decide_expansion(situation).reason


def test_without_the_option_they_count_as_an_expansions_do():
    assert decide("1ENN 2NNN 3TTN +2NNNNN 2TNN", {"backfill": None}).dose == 40
    assert decide("1ENN 2TNN +2NNNNN", {"backfill": None}).dose == 10
    decision = decide(f"{CLEARED} 3NNN +2TTN", {"backfill": None})  # they are still pooled
    assert (decision.details.wait_reason, decision.details.proposed_dose) == ("review", 40)


@pytest.mark.parametrize("backfill", ["+2TTN", "+2TT?"])
def test_a_pathway_is_what_the_walk_will_do(backfill):
    chosen, text = bf_boin(stop_on_stay=6), f"{CLEARED} {backfill}"
    tree = pathways(chosen, with_efficacy(chosen, f"{text} 3???"), 2)
    assert tree.decision.purpose == "backfill"
    for first in tree.branches:
        so_far = f"{text} 3{''.join('NT'[each] for each in first.outcomes)}"
        assert first.decision.reason == chosen.decide(with_efficacy(chosen, so_far)).reason
        for second in first.branches:
            word = (
                f"{chosen.level_of(first.decision.dose) + 1}{''.join('NT'[each] for each in second.outcomes)}"
            )
            assert second.decision.reason == chosen.decide(with_efficacy(chosen, f"{so_far} {word}")).reason
    assert any(first.branches for first in tree.branches)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"while_pending": "hold"}, "leave backfill out"),
        ({"while_pending": "weigh", "assessment_days": 28}, "leave backfill out"),
        ({"backfill": {"max_per_dose": 3}}, "no dose has room"),
    ],
)
def test_options_that_make_no_sense_are_refused(options, words):
    with pytest.raises(ValidationError, match=words):
        bf_boin(**options)

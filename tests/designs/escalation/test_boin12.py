"""BOIN12 against its published table, hand arithmetic, and its rule written out again with SciPy."""

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats

from dosepath.designs import InputError, Observation
from dosepath.designs.escalation.decision_table import decision_table
from dosepath.designs.escalation.pathways import pathways
from dosepath.designs.rulings import Ruling, Rulings
from tests.support.designs import design, with_efficacy

DOSES = [10, 20, 40, 80, 160]
LETTERS = {(0, 0): "N", (1, 0): "T", (0, 1): "E", (1, 1): "B"}
# Lin et al. 2020, Table 3: for (subjects, toxicities), the rank with 0, 1, ... responses. E is eliminated.
RANKS = {
    (0, 0): "60",
    (3, 0): "35 55 76 91",
    (3, 1): "24 44 63 80",
    (3, 2): "13 31 48 69",
    (3, 3): "E E E E",
    (6, 1): "15 27 42 56 72 87 96",
    (6, 4): "1 6 15 27 42 56 72",
    (9, 0): "E 25 36 49 61 74 85 94 99 102",
    (9, 3): "E 7 14 25 36 49 61 74 85 94",
    (9, 5): "E 2 5 10 20 32 45 58 70 83",
    (9, 6): "E E E E E E E E E E",
}


def boin12(**options):
    return design("boin12", **{"doses": DOSES, "max_subjects": 60} | options)


def decide(text, options=None, **more):
    chosen = boin12(**options or {})
    return chosen.decide(with_efficacy(chosen, text, **more))


def estimate(text):
    return boin12().estimate(with_efficacy(boin12(), text))


def test_the_published_example():
    decision = decide("1NNN 2ENT 3ETT 2EEN")
    assert decision.dose == 20
    assert decision.details.desirabilities == pytest.approx([0.1134, 0.2862, 0.08, 0.295, 0.295], abs=5e-5)
    assert decision.reason.endswith("0.11 at 10 mg, 0.29 at 20 mg and 0.08 at 40 mg.")


def test_the_published_ranks():
    rows = decision_table(boin12(max_subjects=9)).desirability_rows
    assert len(rows) == 166
    for counts, ranks in RANKS.items():
        assert [
            str(row.rank or "E") for row in rows if (row.subjects, row.toxicities) == counts
        ] == ranks.split()


def test_the_table_tells_subjects_with_both_apart_where_the_utilities_do():
    chosen = boin12(utilities={"neither": 30, "both": 50}, max_subjects=10_000)
    rows = decision_table(chosen).desirability_rows
    found = {
        row.both: row.desirability
        for row in rows
        if (row.subjects, row.toxicities, row.responses) == (3, 1, 1)
    }
    benchmark = (1 + 0.65 * 0.25 + 0.3 * 0.65 * 0.75 + 0.5 * 0.35 * 0.25) / 2
    assert found == pytest.approx(
        {both: stats.beta.sf(benchmark, 1 + x, 4 - x) for both, x in ((0, 1.3), (1, 1.1))}
    )
    assert len(rows) <= 7000


def by_hand(cohorts):
    """The next level, or None, for the default design."""
    at = ["".join(letters for level, letters in cohorts if level == each) for each in range(5)]
    n, y = [len(each) for each in at], [each.count("T") + each.count("B") for each in at]
    responses = [each.count("E") + each.count("B") for each in at]
    x = [each.count("E") + 0.4 * each.count("N") + 0.6 * each.count("B") for each in at]
    barred = [n[k] >= 3 and stats.beta.sf(0.35, 1 + y[k], 1 + n[k] - y[k]) > 0.95 for k in range(5)]
    futile = [
        n[k] >= 3 and stats.beta.cdf(0.25, 1 + responses[k], 1 + n[k] - responses[k]) > 0.9 for k in range(5)
    ]
    admissible, here = [k for k in range(5) if not any(barred[: k + 1]) and not futile[k]], cohorts[-1][0]
    if y[here] / n[here] >= 0.4189:
        candidates = [k for k in admissible if k < here][-1:] or [here]
    elif n[here] >= 9 and here + 1 in admissible and not n[here + 1]:
        candidates = [here + 1]
    else:
        candidates = [here - 1, here] + [here + 1] * (y[here] / n[here] <= 0.2763 or n[here] < 6)
    scores = [
        (round(stats.beta.sf(0.705, 1 + x[k], 1 + n[k] - x[k]), 10), k) for k in candidates if k in admissible
    ]
    return max(scores)[1] if scores else None


def test_whole_trials_follow_the_rule():
    generator, ends = np.random.default_rng(1), set()
    for response in [0.03, 0.1, 0.3, 0.5] * 3:
        cohorts, level = [], 0
        while level is not None and len(cohorts) < 14:
            pairs = (generator.random((3, 2)) < [0.15 + 0.1 * level, response]).astype(int).tolist()
            cohorts.append((level, "".join(LETTERS[tuple(pair)] for pair in pairs)))
            level, decision = (
                by_hand(cohorts),
                decide(" ".join(f"{k + 1}{letters}" for k, letters in cohorts)),
            )
            assert decision.dose == (None if level is None else DOSES[level]), cohorts
        ends.add(decision.details.stop_reason)
    assert ends >= {None, "no_admissible_dose"}


@pytest.mark.parametrize(
    ("text", "dose", "words"),
    [
        ("1NNn", None, "1 efficacy outcome is still pending"),
        ("1Nn?", None, "1 toxicity outcome and 2 efficacy outcomes are still pending"),
        ("1nn", 10, "the cohort has 1 place left"),
        ("1ttt", None, "the lowest dose is barred"),
        ("1EEE 2BBE", 10, "0.67 is at least 0.42, and this is the highest admissible dose below it"),
        ("1EEE 2NNNNNNNNN 3TTN", 10, "highest admissible dose below it"),
        ("1TTN", 10, "no lower dose is admissible"),
        ("1EEEEEEEEE", 20, "0.00 is below 0.42, and after 9 subjects at a dose the next is tried"),
        ("1NNTNNT", 10, "0.33 is above 0.28, so the dose may not go up"),
        ("1NNN 2NNN 3TTT 2NNN 1NNN", 20, "a tie takes the higher dose"),
        ("1NNNNNNNNN 2TTT", None, "10 mg is futile, with 0 responses in 9 subjects; 20 mg is barred"),
    ],
)
def test_each_line_of_the_rule_says_why(text, dose, words):
    decision = decide(text)
    assert (decision.dose, words in decision.reason) == (dose, True), decision.reason


def test_a_sentinel_releases_the_cohort_without_efficacy():
    options = {"sentinel_subjects": 1, "sentinel_days": 7, "assessment_days": 28}
    assert [decide(text, options).action for text in ("1?", "1n", "1nnn")] == ["wait", "allocate", "wait"]


def test_a_bar_ends_the_cohort_and_a_futile_dose_is_passed_over():
    before = "1EEEEE 2NNNNN 2NNNNN"
    assert decide(f"{before} 3ttt", {"cohort_size": 5}).action == "wait"
    assert decide(f"{before} 3TTT", {"cohort_size": 5}).dose == 10


def test_closing_doses_leads_to_the_highest_admissible_one_left():
    assert decide("1NEN 2NEN 3NEN 4EEE", closed=frozenset({1})).dose == 10


def test_a_closed_dose_does_not_hide_that_a_correction_leads_lower():
    """After it 20 mg has 0.11 and 10 mg 0.27. 40 mg, with 0.295, would win were it open."""
    before = with_efficacy(boin12(), "1ENN 2EEE 2?").history
    decision = decide("1ENN 2NNN 2?", closed=frozenset({2}), uncorrected=before, corrected_at=99)
    assert (decision.details.wait_reason, decision.details.proposed_dose) == ("review", 10)


def test_with_no_admissible_dose_nobody_is_dosed_and_nothing_is_selected():
    text, rulings = "1NNN 2ENN 3TTT 2NNN 1NNN 1NNN", Rulings(next=Ruling(20, 99), expansions={20: 5})
    assert decide(text).dose == 20
    text = "1EEE 2NNNNNNNNN 3NNNNNNNNN 4TTT 3NNN"  # 10 mg is admissible, but two levels away
    assert decide(text, rulings=rulings).details.stop_reason == "no_admissible_dose"
    assert boin12().decide_expansion(with_efficacy(boin12(), text, rulings=rulings)).action == "stop"
    assert estimate(text).selected_dose is None


def test_selection_is_by_utility_at_or_below_the_dose_closest_to_the_limit():
    found = estimate("1NNN 2EEN 3BBE 3BEN 4BBB 3NEB")
    assert [each.utility for each in found.doses] == pytest.approx([44, 68, 100 * 7.2 / 11, 56, None])
    assert (found.selected_dose, found.warnings) == (20, [])
    assert estimate("1EEN 2EEN").selected_dose == 10
    assert estimate("1NNN 2TEN 3BBE").selected_dose == 20
    assert "still pending for 1 subject" in estimate("1NNN 2EEn").warnings[0]


def test_any_escalation_design_shows_response_rates():
    chosen = design("crm")
    first, second, *_ = chosen.estimate(with_efficacy(chosen, "1EBNn")).model_dump()["doses"]
    lower, upper = stats.binomtest(2, 3).proportion_ci(0.9)
    expected = {"subjects": 3, "responses": 2, "rate": 2 / 3, "lower": lower, "upper": upper}
    assert first["efficacy"] == pytest.approx(expected, abs=1e-6)
    assert second["efficacy"]["rate"] is None
    assert "efficacy" not in chosen.estimate(with_efficacy(chosen, "1nt")).model_dump()["doses"][0]


def test_a_pathway_is_what_the_design_will_do():
    chosen = boin12(cohort_size=2)
    tree = pathways(chosen, with_efficacy(chosen, "1NN 2t?"), 2)

    def letters(node):
        return "".join(LETTERS[pair] for pair in zip(node.outcomes, node.efficacy, strict=True))

    assert {letters(each) for each in tree.branches} == {a + b for a in "TB" for b in "NETB"}
    for first in tree.branches:
        text = f"1NN 2{letters(first)}"
        assert first.decision.reason == chosen.decide(with_efficacy(chosen, text)).reason
        assert len(first.branches) == 10
        for second in first.branches:
            onward = f"{text} {DOSES.index(first.decision.dose) + 1}{letters(second)}"
            assert second.decision.reason == chosen.decide(with_efficacy(chosen, onward)).reason
    with pytest.raises(InputError, match="too many pathways"):
        pathways(boin12(cohort_size=40), with_efficacy(chosen, ""), 1)


@pytest.mark.parametrize(
    "options",
    [{"while_pending": "hold"}, {"while_pending": "weigh"}, {"backfill": {}}, {"utilities": {"both": 101}}],
)
def test_options_that_make_no_sense_are_refused_by_name(options):
    with pytest.raises(ValidationError, match=next(iter(options))):
        boin12(**options)


@pytest.mark.parametrize(
    ("entry", "field"),
    [({"efficacy": "DLT"}, "efficacy"), ({"purpose": "backfill", "cohort": "a"}, "cohort")],
)
def test_a_bad_entry_is_refused_by_name(entry, field):
    with pytest.raises(InputError) as refusal:
        boin12().read_history([Observation(dose=10), Observation(dose=10, **entry)])
    assert refusal.value.path == ("history", 1, field)

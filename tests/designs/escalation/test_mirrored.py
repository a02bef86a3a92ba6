"""SIBD and MND above one half."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dosepath.designs import EXAMPLES, parse_stored_design
from dosepath.designs.escalation.rules import Mnd
from dosepath.simulation import SimulationRequest, simulate
from tests.protocol.reading import text_of
from tests.support.designs import conduct, design, gist_after, situation, situation_of
from tests.support.scripts import moved, report_text

ED90 = {"target": 0.9, "overdose_control": None}
both = pytest.mark.parametrize("kind", ["sibd", "mnd"])


@both
@pytest.mark.parametrize(
    ("options", "mirrored", "window"),
    [
        (ED90, True, 7),
        (ED90 | {"target": 0.7}, True, 2),
        (ED90 | {"window": 3}, True, 3),
        (ED90 | {"mirrored": False}, False, 1),
        (ED90 | {"outcome_type": "toxicity"}, False, 1),
        (ED90 | {"target": 0.5}, False, 1),
        ({"target": 0.9}, False, 1),
        ({"target": 0.1}, False, 7),
    ],
)
def test_it_is_the_default_for_a_response_above_one_half(kind, options, mirrored, window):
    chosen = design(kind, **options)
    assert (chosen.mirrored, chosen.window) == (mirrored, window)


@both
@given(
    pairs=st.lists(st.tuples(st.integers(0, 3), st.integers(0, 1)), min_size=1, max_size=25),
    target=st.sampled_from([0.6, 0.75, 0.8, 0.9]),
    window=st.sampled_from([None, 1, 3]),
    full=st.booleans(),
)
def test_it_is_the_plain_rule_on_the_doses_in_reverse_with_the_outcomes_swapped(
    kind, pairs, target, window, full
):
    def prior(modes, precisions):
        return {"prior_modes": modes, "prior_precisions": precisions} if kind == "sibd" else {}

    shared = {"overdose_control": None, "window": window, "require_full_window": full}
    high = design(kind, target=target, **shared, **prior([0.5, 0.75, 0.8, 1], [2, 4, 0, 1]))
    low = design(kind, target=round(1 - target, 9), **shared, **prior([0, 0.2, 0.25, 0.5], [1, 0, 4, 2]))
    levels, outcomes = np.array(pairs).T
    level = high.level_of(high.decide(situation_of(levels, outcomes)).dose)
    assert level == 3 - low.level_of(low.decide(situation_of(3 - levels, 1 - outcomes)).dose)


@pytest.mark.parametrize(
    ("text", "options", "dose", "says"),
    [
        ("2TNNNNNN", {}, 40, "is below the target 0.9, and 1 of the last 7 subjects there had a response"),
        ("2NTTTTTTT", {}, 20, "is below the target 0.9, but 7 of the last 7"),
        ("2TTTTTTTTTN", {}, 20, "equals the target"),
        ("2TTTTTTTTTTN", {}, 20, "is above the target 0.9, but 6 of the last 7"),
        ("2T", {}, 10, "is above the target 0.9, and the last subject there had a response"),
        ("2TT", {"require_full_window": True}, 20, "but only 2 of the 7 outcomes needed there are known"),
        ("2TTTTTTT", {"require_full_window": True}, 10, "and 7 of the last 7"),
        ("2N", {"require_full_window": True}, 40, "and the last subject there had no response"),
    ],
)
def test_mnd_at_an_ed90(text, options, dose, says):
    decision = design("mnd", **ED90, **options).decide(situation(text))
    assert decision.dose == dose and says in decision.reason


@pytest.mark.parametrize("pending", ["hold", "weigh"])
def test_a_prior_alone_does_not_lead_down(pending):
    options = ED90 | {"prior_modes": [0.95] * 4, "while_pending": pending, "assessment_days": 10}
    assert gist_after("sibd", "3?", **options) == {"hold": 40, "weigh": "wait"}[pending]
    assert gist_after("sibd", "3T", **options) == 20


def test_follow_up_counts_toward_the_rate_and_only_a_known_failure_bears_out_a_rise(calculator):
    weighing = EXAMPLES["mnd"] | ED90 | {"while_pending": "weigh", "assessment_days": 10}

    def after(*outcomes):
        history = [{"dose": 20, "outcome": each} for each in outcomes] + [{"dose": 20, "follow_up_days": 5}]
        decision = calculator.post("/v1/decisions", design=weighing, history=history)
        return decision["dose"], pytest.approx(decision["details"]["rates"][1])

    assert after(1, 1) == (20, 2 / 2.5)
    assert after(1, 0) == (40, 1 / 2.5)
    assert after(1, 1, 1, 1, 1) == (10, 5 / 5.5)


@both
@pytest.mark.parametrize("calendar", [None, {"days_between_subjects": 3}])
def test_a_simulation_follows_the_live_rule(kind, calendar):
    options = ED90 | {"max_subjects": 14, "window": 3, "require_full_window": True, "assessment_days": 5}
    options |= {"prior_modes": [0.5, 0.7, 0.9, 0.95]} if kind == "sibd" else {}
    rates = [0, 0, 1, 1]
    levels, _ = conduct(design(kind, **options), rates.__getitem__)
    request = {"designs": [{"name": "a", "design": EXAMPLES[kind] | options}], "calendar": calendar}
    (cell,) = simulate(request | {"truths": [{"name": "a step", "rates": rates}], "replicates": 3}).cells
    assert levels[:6] == [0, 1, 2, 2, 2, 1]
    assert cell.mean_subjects == pytest.approx(np.bincount(levels, minlength=4))


@both
def test_what_was_stored_without_the_option_keeps_the_plain_rule_and_is_warned_of(kind):
    document = EXAMPLES[kind] | ED90 | {"window": 1}
    stored = parse_stored_design(document)
    assert stored.mirrored is False and "not mirrored" in stored.warnings()[0]
    assert parse_stored_design(document | {"mirrored": True}).warnings() == []
    request = {"designs": [{"name": "a", "design": document}], "truths": [{"name": "a", "rates": [1] * 4}]}
    text = SimulationRequest.model_validate(request).model_dump_json()
    assert SimulationRequest.from_stored(text).designs[0].design.mirrored is True
    assert (
        SimulationRequest.from_stored(text.replace('"mirrored":true,', "").replace(',"mirrored":true', ""))
        .designs[0]
        .design
        == stored
    )


def test_a_mirrored_rule_for_toxicities_is_warned_of():
    assert "straight after a toxicity" in design("mnd", mirrored=True).warnings()[0]


def test_the_protocol_states_the_mirrored_rule():
    text = text_of("mnd", **ED90, require_full_window=True)
    assert "is below 0.9 and at least one of the last 7 subjects at that dose had no response." in text
    assert (
        "is above 0.9 and each of the last 7 subjects at that dose had a response, provided that the dose "
        "has 7 known outcomes."
    ) in text


def test_an_amendment_keeps_the_rule_unless_it_names_another(calculator):
    trial, original = calculator.trial("mnd", **ED90, mirrored=False), EXAMPLES["mnd"] | ED90
    same = trial.change("/amendments", 200, design=original)
    assert (same["changed"], same["design"]["window"]) == ([], 1) and "not mirrored" in same["warnings"][0]
    assert "leave window out" in trial.amend(200, "?dry_run=true", mirrored=True)["warnings"][0]
    turned = trial.change("/amendments", design=original | {"mirrored": True})
    assert (turned["changed"], turned["warnings"]) == (["window", "mirrored"], [])
    assert trial.change("/amendments", 200, design=original)["design"]["window"] == 7
    assert trial.treat("01011") == [10, 20, 10, 20, 10]
    trial.assert_verifies()


def test_a_trial_that_was_stored_without_the_option_keeps_its_rule_through_a_restore(
    api, calculator, monkeypatch
):
    dump, newer = Mnd.model_dump, {"mirrored", "outcome_type"}
    with monkeypatch.context() as patch:
        patch.setattr(Mnd, "model_dump", lambda self, **more: dump(self, exclude=newer, **more))
        created = api.trial("mnd", **ED90, mirrored=False, window=7)
    assert b"mirrored" not in created.export("json")
    trial = moved(created, calculator)
    assert trial.treat("1000") == [10, 10, 10, 10] and "not mirrored" in trial.get()["warnings"][0]
    assert trial.amend(mirrored=True)["recommendation"]["dose"] == 20
    assert "Mirrored rule: from no to yes." in report_text(trial)
    trial.assert_verifies()

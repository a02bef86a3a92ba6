"""What a 1 means is stated, and its name is only a label."""

import pytest

from dosepath.designs import EXAMPLES, parse_design, parse_stored_design
from tests.support.designs import design

FREE = {"overdose_control": None}
ROWS = [{"n": 3, "up_at_most": 1, "down_at_least": 3}]
BARRING = [ROWS[0] | {"bar_at_least": 3}]


@pytest.mark.parametrize(
    ("kind", "options", "outcome_type", "name"),
    [
        ("mnd", FREE | {"target": 0.3}, "toxicity", "toxicity"),
        ("mnd", FREE | {"target": 0.3, "outcome_name": "response"}, "toxicity", "response"),
        ("mnd", FREE | {"target": 0.5}, "response", "response"),
        ("mnd", FREE | {"target": 0.5, "outcome_name": "success"}, "toxicity", "success"),
        ("mnd", FREE | {"target": 0.6, "outcome_name": "DLT"}, "response", "DLT"),
        ("mnd", FREE | {"target": 0.3, "outcome_type": "response"}, "response", "response"),
        ("mnd", FREE | {"target": 0.6, "outcome_type": "toxicity"}, "toxicity", "toxicity"),
        ("boin", {"target": 0.6}, "toxicity", "response"),
        ("three_plus_three", {"target": 0.6}, "toxicity", "response"),
        ("blrm", {"target": 0.6, "interval": [0.5, 0.7]}, "toxicity", "response"),
        ("boin12", FREE | {"target": 0.6}, "toxicity", "toxicity"),
        ("table", FREE | {"target": 0.6, "rows": BARRING}, "toxicity", "response"),
        ("table", FREE | {"target": 0.6, "rows": ROWS}, "response", "response"),
    ],
)
def test_the_defaults(kind, options, outcome_type, name):
    chosen = design(kind, **options)
    assert (chosen.outcome_type, chosen.outcome_name) == (outcome_type, name)
    document = chosen.model_dump(mode="json")
    assert parse_design(document) == chosen
    assert design(kind, **options).amending(chosen) == chosen
    if "outcome_type" not in options:
        del document["outcome_type"]
        assert parse_stored_design(document).outcome_type == outcome_type


def test_a_table_that_gets_overdose_control_by_default_is_for_toxicities():
    table = {"kind": "table", "doses": [1, 2], "target": 0.6, "max_subjects": 9, "rows": ROWS}
    assert parse_design(table).outcome_type == "toxicity"


@pytest.mark.parametrize("kind", ["three_plus_three", "blrm", "boin12"])
def test_a_rule_for_toxicities_refuses_a_response(calculator, kind):
    refusal = calculator.post("/v1/decisions", 422, design=EXAMPLES[kind] | {"outcome_type": "response"})
    assert [each["pointer"] for each in refusal["errors"]] == ["/design/outcome_type"]
    assert "always a toxicity" in refusal["detail"]


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ({"target": 0.3}, ["no overdose control"]),
        ({"target": 0.6, "outcome_type": "toxicity"}, ["no overdose control"]),
        ({"target": 0.3, "outcome_type": "response"}, []),
        ({"target": 0.6, "outcome_name": "DLT"}, ["its type is response"]),
        ({"target": 0.3, "outcome_name": "response"}, ["no overdose control", "its type is toxicity"]),
    ],
)
def test_warnings_follow_the_type(options, says):
    warnings = design("biased_coin", **FREE, **options).warnings()
    assert all(words in warning for words, warning in zip(says, warnings, strict=True))


def test_an_amendment_keeps_the_type_and_warns_if_it_switches_safety_rules_off(calculator):
    trial, higher = calculator.trial("biased_coin", **FREE), EXAMPLES["biased_coin"] | FREE | {"target": 0.6}
    kept = trial.change("/amendments", design=higher)
    assert kept["changed"] == ["target"] and "safety rules" not in str(kept["warnings"])
    for query, status in (("?dry_run=true", 200), ("", 201)):
        switched = trial.change(f"/amendments{query}", status, design=higher | {"outcome_type": "response"})
        assert switched["changed"] == ["outcome_name", "outcome_type"]
        assert "switches safety rules off" in switched["warnings"][0]
    assert trial.amend(200)["warnings"] == []
    assert trial.amend(target=0.3, outcome_type=None)["changed"] == ["target"]


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ({"outcome_name": "adverse event"}, 201),
        ({"outcome_name": "DLT", "target": 0.6}, 201),
        ({"outcome_name": "DLT", "outcome_type": "response"}, 422),
        ({"target": 0.9}, 422),
    ],
)
def test_a_request_may_call_the_outcome_a_toxicity_by_its_type_or_as_it_always_could(
    calculator, options, status
):
    trial = calculator.trial("biased_coin", **FREE, **options)
    trial.allocate("S1")
    trial.outcome("S1", 0, status, endpoint="toxicity")

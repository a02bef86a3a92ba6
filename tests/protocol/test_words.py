"""Every design, option and choice has the field's words, in the schema that forms are made from."""

import pytest
from pydantic import TypeAdapter

from dosepath.designs import EXAMPLES, AnyDesign, parse_design
from dosepath.designs.description import describe

MODELS = TypeAdapter(AnyDesign).json_schema()["$defs"]


def forms(schema):
    return schema.get("anyOf", [schema])


@pytest.mark.parametrize("model", MODELS)
def test_every_option_has_a_label_and_help_and_every_choice_its_words(model):
    for name, field in MODELS[model]["properties"].items():
        title = field.get("title", "")
        assert title[:1].isupper() and "_" not in title, name
        assert " " not in title or not title.istitle() or title != name.replace("_", " ").title(), name
        assert field.get("description", "").endswith(".") and len(field["description"]) > 15, name
        for form in forms(field):
            assert set(form.get("enum", ())) <= set(field.get("x-choices", ())), name
            if "prefixItems" in form:
                assert len(field["x-parts"]) == len(form["prefixItems"]), name
        assert set(field.get("x-only-with", ())) <= set(MODELS[model]["properties"])


@pytest.mark.parametrize("kind", EXAMPLES)
def test_every_kind_has_its_own_names_and_asks_first_for_what_it_needs(kind):
    design = parse_design(EXAMPLES[kind])
    schema = MODELS[type(design).__name__]
    assert "naming" in vars(type(design))
    assert schema["properties"]["kind"]["x-choices"] == {kind: schema["x-name"]}
    assert schema["x-short-name"] and schema["x-summary"].endswith(".")
    assert all(schema["properties"][name].get("x-common") for name in set(schema["required"]) - {"kind"})
    assert "_" not in str(describe(design))


def test_the_schema_offers_only_the_choices_that_a_design_takes():
    pending = {
        model: MODELS[model]["properties"]["while_pending"] for model in ("Crm", "Blrm", "ThreePlusThree")
    }
    assert [set(each["x-choices"]) for each in pending.values()] == [
        {"wait", "hold", "weigh"},
        {"wait", "hold"},
        {"wait"},
    ]
    assert pending["Blrm"]["enum"] == ["wait", "hold"]
    assert MODELS["Sibd"]["properties"]["prior_modes"]["x-per-dose"]


def test_a_description_has_words_and_units_and_leaves_out_what_is_unset_or_has_no_effect():
    options = {"outcome_name": "DLT", "assessment_days": 28, "approval": "cohort", "prior_sd": 1}
    assert describe(parse_design(EXAMPLES["crm"] | options)) == [
        ("Design", "Continual reassessment method (CRM)"),
        ("Doses", "10, 20, 40 and 80 mg"),
        ("Maximum sample size", "30"),
        ("Target DLT rate", "0.33"),
        ("Cohort size", "1"),
        ("Overdose control", "Probability cutoff: 0.95; Outcomes needed: 3"),
        ("Skeleton", "0.08, 0.18, 0.33 and 0.5"),
        ("Starting dose", "10 mg"),
        ("Size of the first cohort", "1"),
        ("Assessment window", "28 days"),
        ("While outcomes are pending", "Wait for the outcomes"),
        ("Committee approval", "Before each cohort after the first"),
        ("Name of the outcome", "DLT"),
        ("Type of outcome", "Toxicity"),
        ("Dose-toxicity model", "Power (empiric)"),
        ("Prior standard deviation", "1"),
        ("Dose to choose", "The closest to the target"),
    ]
    weighing = dict(describe(parse_design(EXAMPLES["crm"] | options | {"while_pending": "weigh"})))
    assert "(TITE-CRM)" in weighing["Design"] and weighing["Largest share pending"] == "0.5"

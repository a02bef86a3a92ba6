"""Every design and every option writes its part of the protocol."""

import re

import pytest
from pydantic import BaseModel, ValidationError

from dosepath.designs import EXAMPLES, parse_design
from dosepath.designs.escalation.design import EscalationDesign
from dosepath.designs.escalation.protocol_tables import tables
from dosepath.designs.protocol import Reference
from tests.protocol.reading import WEIGH, design_of, sections_of, text_of, words_of

SCENARIO = {"emax": 12, "ed50": 40, "probability": 1}
ROW = {"n": 3, "up_at_most": 0, "down_at_least": 2}
CALIBRATED = {"skeleton": None, "calibration": {"half_width": 0.05, "dose": 40}}
PRIOR = {"mean": [-1, 0], "sd": [1, 0.4]}
# Per option: two values, and then what else it needs.
CHANGES = {
    "doses": ([10, 20, 40, 80], [10, 20, 40, 90]),
    "emax doses": ([0, 20, 40, 100], [0, 20, 50, 100]),
    "dose_unit": ("mg", "g"),
    "max_subjects": (200, 210),
    "target": (0.25, 0.3),
    "start_dose": (10, 20),
    "cohort_size": (2, 3),
    "first_cohort_size": (2, 3),
    "max_subjects_per_dose": (9, 12),
    "overdose_control": (None, {}),
    "overdose_control.cutoff": (0.9, 0.95),
    "overdose_control.min_subjects": (2, 3),
    "overdose_control.lowest_cutoff": (0.8, 0.9),
    "titration": (False, True),
    "stop_on_stay": (9, 12),
    "assessment_days": (21, 28),
    "while_pending": ("wait", "hold"),
    "max_pending_share": (0.5, 0.4, WEIGH),
    "min_follow_up_share": (0.25, 0.5, WEIGH),
    "max_pending": (2, 3),
    "sentinel_subjects": (None, 1),
    "sentinel_days": (2, 3, {"sentinel_subjects": 1, "assessment_days": 28}),
    "approval": ("escalation", "cohort"),
    "outcome_name": ("DLT", "event"),
    "outcome_type": ("toxicity", "response", {"outcome_name": "event"}),
    "mirrored": (False, True, {"window": 2}),
    "window": (2, 3),
    "require_full_window": (False, True),
    "prior_modes": ([0.1, 0.2, 0.3, 0.4], [0.1, 0.2, 0.3, 0.5]),
    "prior_precisions": ([1, 1, 1, 1], [1, 1, 1, 2]),
    "k": (2, 3),
    "lower": (0, 1),
    "upper": (2, 3),
    "de_escalation": (False, True),
    "low_rate": (0.1, 0.2),
    "high_rate": (0.4, 0.5),
    "bound_selection": (False, True),
    "one_of_three_stays": (False, True),
    "two_of_six_goes_down": (False, True),
    "backfill": (None, {}),
    "backfill.max_per_dose": (9, 12),
    "min_efficacy": (0.2, 0.3),
    "utilities.neither": (30, 40),
    "utilities.both": (50, 60),
    "interval": ([0.2, 0.35], [0.2, 0.4]),
    "rows": ([ROW], [ROW | {"down_at_least": 3}]),
    "skeleton": ([0.1, 0.2, 0.3, 0.4], [0.1, 0.2, 0.3, 0.5]),
    "calibration.half_width": (0.04, 0.05, CALIBRATED),
    "calibration.dose": (20, 40, CALIBRATED),
    "model": ("power", "logistic"),
    "intercept": (2, 3, {"model": "logistic"}),
    "prior_sd": (1, 2),
    "choice": ("closest", "closest_below"),
    "reference_dose": (80, 100),
    "prior.mean": ([-1, 0], [-1, 0.1], {"prior": PRIOR}),
    "prior.sd": ([1, 0.4], [1, 0.5], {"prior": PRIOR}),
    "prior.correlation": (0, 0.1, {"prior": PRIOR}),
    "max_overdose_probability": (0.25, 0.3),
    "sigma": (8, 10),
    "sigma_known": (False, True),
    "delta": (4, 5),
    "scenarios": ([SCENARIO], [SCENARIO | {"hill": 2}]),
    "criterion": ("d_optimal", "target_dose"),
    "aggregate": ("mean", "maximin"),
    "min_weight": (0.05, 0.1),
    "fit_bounds.ed50": ([1, 100], [1, 200]),
    "fit_bounds.hill": ([1, 5], [1, 6]),
    "shape_prior.ed50": (30, 40),
    "shape_prior.ed50_sd": (1, 2),
    "shape_prior.hill": (1, 2),
    "shape_prior.hill_sd": (1, 2),
    "order": ("spread", "urn"),
    "strata": (["a", "b"], ["a", "c"]),
    "stratum_shares": ([0.5, 0.5], [0.7, 0.3], {"strata": ["a", "b"]}),
    "interim_outcomes": (90, 100),
    "adapt_from": (141, 151),
    "futility.cutoff": (0.8, 0.9),
    "futility.binding": (False, True, {"futility": {"cutoff": 0.9}}),
    "randomness": (0.25, 0.5),
}
WITHOUT_EFFECT = {("emax_balanced", name) for name in ("criterion", "aggregate", "min_weight")}


def options_of(model):
    """Those of a nested class by their path. The class itself counts if there is a change listed for it."""
    for name, field in model.model_fields.items():
        forms = [field.annotation, *getattr(field.annotation, "__args__", ())]
        nested = [each for each in forms if isinstance(each, type) and issubclass(each, BaseModel)]
        if name in CHANGES or not nested:
            yield name
        if nested and name not in ("rows", "scenarios"):
            yield from (f"{name}.{inner}" for inner in nested[0].model_fields)


def pair_of(kind, option):
    """Two designs that differ only in it."""
    if option == "direction":
        return [
            design_of(kind, direction=way, scenarios=[SCENARIO | {"emax": emax}])
            for way, emax in (("increase", 12), ("decrease", -12))
        ]
    first, second, *needs = CHANGES["emax doses" if option == "doses" and "emax" in kind else option]
    base, (name, _, inner) = EXAMPLES[kind] | (needs[0] if needs else {}), option.partition(".")
    values = [(base.get(name) or {}) | {inner: each} if inner else each for each in (first, second)]
    return [parse_design(base | {name: value}) for value in values]


def is_fixed(design, option):
    """The design takes no other value."""
    name = option.partition(".")[0]
    schema = type(design).model_json_schema()["properties"][name]
    forms = schema.get("anyOf", [schema])
    needs_weighing = "while_pending" in schema.get("x-only-with", ()) and not design.can_weigh
    return needs_weighing or all("const" in each or each.get("type") == "null" for each in forms)


def prose_of(design, option):
    """Without the summary of settings, which has every option whether or not it is explained."""
    parts = [*design.protocol(), *(tables(design) if option == "rows" else ())]
    return words_of(block for part in parts for block in part.blocks)


@pytest.mark.parametrize("kind", EXAMPLES)
def test_changing_any_option_changes_the_sentences(kind):
    design = design_of(kind)
    for option in set(options_of(type(design))) - {"kind"}:
        try:
            first, second = (prose_of(each, option) for each in pair_of(kind, option))
        except ValidationError:
            assert is_fixed(design, option), option
        else:
            assert (first == second) == ((kind, option) in WITHOUT_EFFECT), option


@pytest.mark.parametrize("kind", EXAMPLES)
def test_every_design_states_its_own_rule_in_the_fields_words_and_cites_what_it_names(kind):
    design, sections = design_of(kind), sections_of(kind)
    if isinstance(design, EscalationDesign):
        assert "protocol_rule" in vars(type(design))
        assert ("Decision table" in sections) != ("Dose transition pathways" in sections)
    else:
        assert "protocol_allocation" in vars(type(design))
    assert not re.search(r"_|None|\bnan\b|[{}]|\w  \w|\.\.", text_of(kind))
    blocks = [block for part in design.protocol() for block in part.blocks]
    references = [each.text for each in blocks if isinstance(each, Reference)]
    prose = words_of(each for each in blocks if not isinstance(each, Reference))
    for author, year in re.findall(r"([A-Z][\w']+)(?: et al\.| and [A-Z]\w+)? \(?((?:19|20)\d\d)\)", prose):
        assert any(each.startswith(author) and f"({year})" in each for each in references), author


@pytest.mark.parametrize(
    ("kind", "options", "says"),
    [
        ("keyboard", {}, "more than 60 subjects are left out"),
        ("boin", WEIGH | {"cohort_size": 40}, "pending outcomes is left out"),
        ("boin12", {"cohort_size": 40}, "desirability are left out"),
        ("mnd", {"cohort_size": 500}, "pathways are left out"),
    ],
)
def test_a_huge_design_leaves_the_big_table_out_and_says_so(kind, options, says):
    text = text_of(kind, doses=list(range(1, 51)), max_subjects=10_000, **options)
    assert says in text and "10,000 subjects" in text and text.count("\n") < 200

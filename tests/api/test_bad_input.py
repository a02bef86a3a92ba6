import json

import pytest

from dosepath.designs import EXAMPLES
from tests.support.api import checked, problem_name

SCENARIO = {"emax": 10, "ed50": 50, "hill": 1, "probability": 1}


@pytest.mark.parametrize(
    ("kind", "change", "pointer", "advice"),
    [
        ("sibd", {"doses": [10, 40, 20, 80]}, "doses/2", "increasing order"),
        ("sibd", {"doses": [0.1, 0.3, 0.1 + 0.2, 1]}, "doses/2", "once"),
        ("sibd", {"doses": [10, True, 40, 80]}, "doses/1", "not a number"),
        ("mnd", {"doses": list(range(51))}, "doses", "at most 50"),
        ("sibd", {"target": 33}, "target", "0.33 for 33%"),
        ("sibd", {"target": float("nan")}, "target", "finite"),
        ("sibd", {"max_subjects": float("inf")}, "max_subjects", "finite"),
        ("sibd", {"max_subjects": 10_001}, "max_subjects", "10000"),
        ("sibd", {"prior_modes": [0.3, 0.2, 0.4, 0.5]}, "prior_modes/1", "not decrease"),
        ("sibd", {"prior_precisions": [1, 1]}, "prior_precisions", "one value per dose: 4"),
        ("sibd", {"start_dose": 15}, "start_dose", "10, 20, 40, 80"),
        ("sibd", {"dose_unit": "m\0g"}, "dose_unit", "U+0000"),
        ("sibd", {"dose_unit": "m\ud800"}, "dose_unit", "U+D800"),
        ("sibd", {"traget": 0.3}, "traget", "spelling"),
        ("sibd", {"kind": "sidb"}, "kind", "'sibd'"),
        ("sibd", {"overdose_control": {"cutoff": 95}}, "overdose_control/cutoff", "0.95"),
        ("crm", {"skeleton": [0.1, 0.1, 0.2, 0.3]}, "skeleton/1", "increase"),
        ("boin", {"target": 0.8}, "target", "0.7"),
        ("group_up_and_down", {"upper": 4}, "upper", "cohort_size"),
        ("emax_optimal", {"doses": [0, 50, 100]}, "doses", "at least 4"),
        ("emax_optimal", {"doses": [10, 20, 50, 100]}, "doses/0", "placebo"),
        ("emax_optimal", {"scenarios": [SCENARIO | {"probability": 0.9}]}, "scenarios", "sum to 1"),
        ("emax_optimal", {"scenarios": [SCENARIO | {"emax": 0}]}, "scenarios/0/emax", "cannot identify"),
        (
            "emax_optimal",
            {"scenarios": [SCENARIO | {"ed50": 0.01, "hill": 8}]},
            "scenarios/0",
            "cannot identify",
        ),
        ("emax_optimal", {"scenarios": [SCENARIO] * 101}, "scenarios", "at most 100"),
        ("emax_optimal", {"direction": "decrease"}, "scenarios/0/emax", "negative"),
        ("emax_optimal", {"min_weight": 0.2}, "min_weight", "1/6"),
        ("emax_optimal", {"fit_bounds": {"hill": [5, 1]}}, "fit_bounds/hill", "lower bound first"),
        ("emax_two_stage", {"adapt_from": 100}, "adapt_from", "at least 101"),
    ],
)
def test_a_bad_design_names_the_field_and_the_fix(calculator, kind, change, pointer, advice):
    body = json.dumps({"design": EXAMPLES[kind] | change})
    error = checked(calculator.request("POST", "/v1/decisions", content=body), 422)["errors"][0]
    assert error["pointer"] == f"/design/{pointer}" and advice in error["detail"]


@pytest.mark.parametrize(
    ("entry", "pointer"),
    [
        ({"dose": 15, "outcome": 0}, "dose"),
        ({"dose": 10, "outcome": 2}, "outcome"),
        ({"outcome": 1}, "dose"),
        ({"dose": 10, "outcome": {}}, "outcome"),
    ],
)
def test_a_bad_history_names_the_entry(calculator, entry, pointer):
    problem = calculator.post(
        "/v1/decisions", 422, design=EXAMPLES["mnd"], history=[{"dose": 10, "outcome": 0}, entry]
    )
    assert [each["pointer"] for each in problem["errors"]] == [f"/history/1/{pointer}"]


def test_a_blank_outcome_in_a_history_is_pending(calculator):
    assert (
        calculator.post("/v1/decisions", design=EXAMPLES["mnd"], history=[{"dose": 10, "outcome": ""}])[
            "action"
        ]
        == "wait"
    )


@pytest.mark.parametrize(
    "subject_id", ["", "  ", "a\0", "a\nb", "a\u200b", "\udc00", "x" * 201, True, 1.5, None, ["a"]], ids=ascii
)
def test_a_bad_subject_id_is_refused(calculator, subject_id):
    response = calculator.trial().request(
        "POST", "/allocations", content=json.dumps({"subject_id": subject_id})
    )
    assert [each["pointer"] for each in checked(response, 422)["errors"]] == ["/subject_id"]


@pytest.mark.parametrize(
    ("body", "status", "advice"),
    [
        (b"{", 400, "line 1"),
        (b"[" * 100_000, 400, "nested"),
        (b"[" * 40 + b"]" * 40, 400, "nested"),
        (b'{"design": 1, "design": 2}', 400, "twice"),
        (b'{"design": "\xff"}', 400, "UTF-8"),
        (json.dumps(dict.fromkeys(range(101))).encode(), 400, "100 fields"),
        (b"9" * 5000, 400, "digits"),
        (b" " * (5 * 2**20 + 1), 413, "5 MB"),
        (b"", 422, "required"),
        (b"[]", 422, "dictionary"),
        (b'{"\\ud800": 1}', 422, ""),
    ],
    ids=range(11),
)
def test_a_bad_body_is_a_problem(calculator, body, status, advice):
    assert advice in checked(calculator.request("POST", "/v1/decisions", content=body), status)["detail"]


def test_a_streamed_body_is_cut_off_at_the_limit(calculator):
    checked(calculator.request("POST", "/v1/decisions", content=(b" " * 2**20 for _ in range(6))), 413)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_json_as_windows_saves_it_is_read(calculator, encoding):
    body = json.dumps({"design": EXAMPLES["mnd"]}).encode(encoding)
    assert checked(calculator.request("POST", "/v1/decisions", content=body), 200)["dose"] == 10


def test_a_misspelt_query_parameter_is_refused_and_does_nothing(calculator):
    trial = calculator.trial()
    assert "dry_run" in trial.upload("subject_id,dose\na,10", 422, dryrun=True)["detail"]
    assert trial.history() == []


def test_unknown_routes_and_methods_are_problems(calculator):
    assert problem_name(calculator.get("/v1/nothing", 404)) == "not-found"
    assert problem_name(calculator.get("/v1/decisions", 405)) == "method-not-allowed"

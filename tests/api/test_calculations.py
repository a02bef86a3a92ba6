import pytest
from scipy import stats

from dosepath.designs import EXAMPLES


def test_with_one_scenario_and_a_fixed_design_the_trend_test_is_a_t_test(calculator):
    chosen = EXAMPLES["emax_balanced"] | {
        "max_subjects": 12,
        "scenarios": [{"emax": 10, "ed50": 50, "probability": 1}],
    }
    doses = chosen["doses"]
    history = [
        {"dose": dose, "outcome": dose / (50 + dose) * 3 + wobble} for dose in doses for wobble in (-0.5, 0.5)
    ]
    found = calculator.post("/v1/trend-tests", design=chosen, history=history, replicates=100_000)
    statistic = 3 * stats.tstd([dose / (50 + dose) for dose in doses]) * (2 * 5 / 0.5) ** 0.5
    assert found["statistic"] == pytest.approx(statistic)
    assert found["critical_value"] == pytest.approx(stats.t.ppf(0.975, 6), abs=0.06)
    assert (found["p_value"], found["trend"]) == (pytest.approx(stats.t.sf(statistic, 6), abs=0.001), True)


def test_every_example_in_the_openapi_document_works_as_it_stands(calculator):
    paths = calculator.http.get("/openapi.json").json()["paths"]
    sent = 0
    for path, operation in (
        (path, item["post"]) for path, item in paths.items() if "post" in item and "{" not in path
    ):
        for example in operation["requestBody"]["content"]["application/json"]["examples"].values():
            calculator.post(path, **example["value"])
            sent += 1
    assert sent > 3 * len(EXAMPLES)


def test_a_calculation_for_the_other_phase_is_refused(calculator):
    for path, kind in (
        ("optimal-designs", "sibd"),
        ("pathways", "emax_optimal"),
        ("decision-tables", "emax_optimal"),
    ):
        assert (
            calculator.post(f"/v1/{path}", 422, design=EXAMPLES[kind])["errors"][0]["pointer"]
            == "/design/kind"
        )

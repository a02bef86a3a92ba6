"""Synthetic requests whose answers were computed independently. Each case names its source."""

import json
from pathlib import Path

import pytest

CASES = [
    json.loads(line) for line in Path(__file__).with_name("reference_cases.jsonl").read_text().splitlines()
]


@pytest.mark.parametrize(
    "case", CASES, ids=lambda case: f"{case['body']['design']['kind']}: {case['source']}"
)
def test_agrees_with_the_independent_answer(calculator, case):
    answer = calculator.post(case["path"], 200, **case["body"])
    assert case["expect"]
    for expected in case["expect"]:
        got = answer
        for step in expected["at"].split("/")[1:]:
            got = got[int(step) if isinstance(got, list) else step]
        assert got == pytest.approx(expected["value"], abs=expected["within"]), expected["at"]

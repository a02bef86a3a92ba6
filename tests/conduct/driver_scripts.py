"""Small histories in which 1.1.0 broke a principle of conduct, and the command that recorded its answers.

`released_answers.json` holds what the real 1.1.0 answered over HTTP, less the fields that the observer does
not read. To make it again, with that release unpacked in OLD:

    PYTHONPATH=OLD/service python -m tests.conduct.driver_scripts
"""

import json
from pathlib import Path

import dosepath
from tests.support.api import in_process
from tests.support.databases import fresh_database

from .driver_http import HttpDriver
from .driver_run import with_reason

RECORDING = Path(__file__).with_name("released_answers.json")

BOIN = {"kind": "boin", "doses": [10, 20, 40, 80, 160]}
CRM = {"kind": "crm", "doses": BOIN["doses"], "target": 0.3, "skeleton": [0.05, 0.1, 0.2, 0.3, 0.5]}
_READ = {
    *("action", "dose", "details", "stop_reason", "wait_reason", "proposed_dose", "rates", "warnings"),
    *("cohort", "purpose", "problem"),
}


def treat(outcomes, first=1):
    """A subject for each N, T or P (pending), from subject number `first` on."""
    requests = []
    for number, letter in enumerate(outcomes.replace(" ", ""), first):
        requests.append(("/allocations", {"subject_id": f"S{number}"}))
        requests += [] if letter == "P" else report(letter, number)
    return requests


def assessed(pairs, first=1):
    """A subject for each N (neither), T (toxicity), E (efficacy), B (both) or P (both pending)."""
    requests = []
    for number, letter in enumerate(pairs.replace(" ", ""), first):
        requests += treat({"E": "N", "B": "T"}.get(letter, letter), number)
        requests += [] if letter == "P" else [efficacy(number, int(letter in "EB"))]
    return requests


def efficacy(number, value):
    return about("/outcomes", number, endpoint="efficacy", value=value)


def report(outcomes, first):
    return [about("/outcomes", i, value=int(letter == "T")) for i, letter in enumerate(outcomes, first)]


def together(outcomes, first):
    rows = [{"subject_id": f"S{i}", "outcome": int(y == "T")} for i, y in enumerate(outcomes, first)]
    return "/imports", {"rows": rows}


def about(path, number, **body):
    return path, {"subject_id": f"S{number}", **body}


def override(dose):
    return "/overrides", {"dose": dose}


def approved(dose):
    return "/approvals", {"dose": dose}


def excluded(number):
    return about("/evaluability", number, evaluable=False)


PATHWAYS = "/pathways", {"cohorts": 1}

SCRIPTS = {
    "drops a review for a later one": (
        "lasting_reviews",
        BOIN,
        [*treat("NNN NNN PP"), *report("TT", 4), excluded(8), *report("T", 8)],
    ),
    "takes a late repeat of an approval for a review": (
        "lasting_reviews",
        BOIN | {"approval": "escalation"},
        [*treat("NNN"), approved(20), *treat("NNN", 4), approved(40), *report("TT", 4), approved(40)],
    ),
    "keeps an approval through a lower target": (
        "lasting_reviews",
        BOIN | {"approval": "escalation"},
        [*treat("NNN"), approved(20), ("/amendments", {"target": 0.1})],
    ),
    "goes up past two late toxicities": ("seen_toxicities", BOIN, [*treat("NNN NNN"), *report("TT", 1)]),
    "says nothing of a misdosed subject's toxicity": (
        "seen_toxicities",
        BOIN,
        [*treat("NNN P"), about("/doses-given", 4, dose=40), *report("T", 4)],
    ),
    "doses on after three toxicities in three": (
        "seen_toxicities",
        CRM | {"overdose_control": None},
        treat("TTT"),
    ),
    "expands a dose that it steps down from": (
        "seen_toxicities",
        BOIN,
        [
            *treat("NNN TNN"),
            ("/expansions", {"doses": [20], "subjects_per_dose": 10}),
            *treat("TTN", 7),
            about("/allocations", 10, purpose="expansion"),
        ],
    ),
    "lets a site raise the dose": (
        "two_people",
        BOIN,
        [*treat("NNN NNT"), about("/outcomes", 6, value=0, by="site")],
    ),
    "lets an old file end a stop": (
        "two_people",
        BOIN,
        [*treat("NNN"), *report("TTT", 1), together("NNN", 1)],
    ),
    "goes back up on no follow-up": (
        "evidence",
        BOIN | {"kind": "keyboard", "assessment_days": 28, "while_pending": "weigh", "cohort_size": 1},
        [*treat("P"), together("N", 1), *treat("T P", 2)],
    ),
    "steps down past untried doses": ("evidence", BOIN, [*treat("NNN"), override(160), *treat("TTT", 4)]),
    "goes up after three toxicities in three": ("evidence", {"kind": "boin12"}, assessed("EEE EEE TTT")),
    "leads higher with approvals than without": (
        "as_simulated",
        BOIN | {"while_pending": "hold", "start_dose": 20, "approval": "cohort"},
        [*treat("NNT"), approved(20), *treat("T", 4)],
    ),
    "stops for good on the first of three outcomes": (
        "as_simulated",
        {"kind": "blrm", "cohort_size": 3, "reference_dose": 20},
        [*treat("PPP"), *report("T", 1)],
    ),
    "ends a trial that the model would take higher": (
        "as_simulated",
        CRM | {"stop_on_stay": 9, "cohort_size": 1, "first_cohort_size": 3},
        [
            *treat("NNN"),
            ("/dose-closures", {"dose": 40}),
            *treat("NNNNNNNN", 4),
            ("/dose-reopenings", {"dose": 40}),
            override(20),
            *treat("T", 12),
        ],
    ),
}
"""By what 1.1.0 does wrong: the principle that it breaks, the design and the requests."""


def as_sent(requests, design):
    """Each as (path, body, role). An amendment is written as its changes."""
    for number, (path, body) in enumerate(requests, 1):
        body = with_reason(path, {"design": design | body} if path == "/amendments" else body, number)
        yield (
            path,
            {name: value for name, value in body.items() if name != "by"},
            body.get("by", "statistician"),
        )


def _trimmed(value):
    if isinstance(value, dict):
        kept = {name: _trimmed(each) for name, each in value.items() if name in _READ}
        return kept | {name: value[name] for name in value.keys() & {"design"}}
    return [_trimmed(each) for each in value] if isinstance(value, list) else value


def record(api, design, requests):
    driver = HttpDriver(api, design)
    first = driver.recommendation()
    answers = [
        [*driver.send(*request), driver.recommendation()] for request in as_sent(requests, driver.design)
    ]
    return {"design": driver.design, "first": _trimmed(first), "answers": _trimmed(answers)}


if __name__ == "__main__":
    with fresh_database("sqlite") as url, in_process(url) as api:
        recorded = {name: record(api, *script[1:]) for name, script in SCRIPTS.items()}
    lines = [
        f"{json.dumps(name)}:{json.dumps(each, separators=(',', ':'))}" for name, each in recorded.items()
    ]
    RECORDING.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    print(f"Recorded {len(recorded)} trials of {dosepath.__file__}.")

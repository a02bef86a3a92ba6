"""What 1.0.0 was told, and what must follow now. `tests.support.scripts` explains the notation."""

from typing import NamedTuple

SINGLY = {"cohort_size": 1}
HOLD = {"while_pending": "hold"}
SIXES = {"cohort_size": 6}


class Departure(NamedTuple):
    kinds: str
    stored: str
    """Played by 1.0.0."""
    right: object
    """The next decision."""
    then: str
    after: object
    options: dict | None = None


_MISDOSED = "1P S1@80 S1=T"
_SHORT_CHANGED = "1NNN 2NNT 2NNN 3P S10@10 S10=N"
_RULED = "1NNN 2NNN override:10 1P"
_HELD = "1NNN 2PPP 2P S4=T S5=T"
_CORRECTED = "1NNN 2NNN 3P S5=T S6=T"
_OVERTAKEN = "1NNN 2PPP override:40 S4=T S5=T S6=N"
_STRAY = "1TNN 1NNP S6:out S6=T"
_STOPPED = "1TTTPP"
_RESTARTED = f"{_STOPPED} pause S4=N S5=N resume"
_EXPANDED = "1NNN 2NNT 2NNN 3TTN" + " override:20 2N" * 5 + " override:20 2T"

_DEPARTURES = {
    "a high misdose": Departure("sibd mnd up_and_down", _MISDOSED, 10, "1N", 20, SINGLY),
    "a high misdose, followed": Departure("sibd up_and_down", f"{_MISDOSED} 3T", 20, "2T", 10, SINGLY),
    "a low misdose": Departure("three_plus_three", _SHORT_CHANGED, 40, "3NNN", 80),
    "a low misdose in a cohort": Departure("boin crm", "1NNN 2NNN 3P S7@10 S7=N", 40, "3NNN", 80),
    "a low misdose, followed": Departure(
        "three_plus_three", f"{_SHORT_CHANGED} 1NN", "max_subjects_per_dose", "override:40 3NNN", 80
    ),
    "a ruled subject voided": Departure("boin three_plus_three", f"{_RULED} S7:void", 10, "1NNN", 20),
    "a ruled subject left out": Departure("crm mnd", f"{_RULED} S7:out", 10, "1NNN", 20),
    "a ruling lost": Departure("boin sibd", f"{_RULED} S7:void 3P", 40, "S8=N 3NN", 80),
    "held, and told to go down": Departure("boin mnd", _HELD, 10, "S6=N", 10, HOLD),
    "a de-escalation forgotten": Departure("boin crm", f"{_HELD} S6=N", 10, "1P", 10, HOLD),
    "a de-escalation forgotten, and dosed": Departure("boin sibd", f"{_HELD} S6=N 2P", 10, "1P", 10, HOLD),
    "raised by a toxicity": Departure(
        "boin mnd", f"{_HELD} S6=T", 10, "1P", 10, HOLD | {"overdose_control": None}
    ),
    "corrected under a cohort": Departure("boin crm", _CORRECTED, "review", "S7=N approve:10 1P", 10),
    "corrected, and dosed": Departure("boin mnd", f"{_CORRECTED} 3P", "review", "override:10 1P", "pending"),
    "an override overtaken": Departure("boin group_up_and_down", _OVERTAKEN, "review", "approve:10 1NNN", 20),
    "an override overtaken, and dosed": Departure(
        "boin sibd", f"{_OVERTAKEN} 3P", "review", "S7=N override:10 1P", 10
    ),
    "a stray toxicity": Departure("three_plus_three boin", _STRAY, "review", "approve:10 1N", 20),
    "a stray toxicity, replaced": Departure(
        "three_plus_three boin", f"{_STRAY} 1N", "review", "approve:20 2P", 20
    ),
    "a stray toxicity, passed": Departure(
        "three_plus_three boin", f"{_STRAY} 1N 2P", "review", "approve:20 2P", 20
    ),
    "an unrecorded stop": Departure("boin crm", _STOPPED, "overdose", "S4=N S5=N", "overdose", SIXES),
    "an unrecorded stop, paused": Departure(
        "boin mnd", f"{_STOPPED} pause", "paused", "S4=N S5=N resume", "overdose", SIXES
    ),
    "a stop outlived": Departure("boin sibd", _RESTARTED, "overdose", "lift 1P", "pending", SIXES),
    "a stop outlived, and dosed": Departure("boin mnd", f"{_RESTARTED} 1P", "pending", "S6=N 1P", 10, SIXES),
    "a wrong pathway": Departure("boin mnd", "1NNN 2TNN 2PPP S5:out", "pending", "S7=N S8=T S9=T 1P", 10),
    "reallocated": Departure("boin crm", "1NNP S3:release S3:again", "pending", "S3=N 2P", 20),
    "voided twice": Departure("boin sibd", "1NNP S3:release S3:again S3:release", 10, "1N", 20),
    "an override past a bar": Departure("boin crm", "1NNN 2TTT override:20!", 20, "2N 1P", 10),
    "dosed past a bar": Departure("boin three_plus_three", "1NNN 2TTT override:20! 2N", 10, "1P", 10),
    "dosed past a stop": Departure(
        "boin mnd", "1TTT override:10! 1T", "overdose", "override:10! 1T", "overdose"
    ),
    "cut short": Departure(
        "three_plus_three",
        "1NNN 2TNN 2NNN 3NNN",
        "max_subjects",
        "S12:out 3N",
        "max_subjects",
        {"max_subjects": 12},
    ),
    "past six": Departure(
        "three_plus_three", _EXPANDED, "max_subjects_per_dose", "override:20 2N", "max_subjects_per_dose"
    ),
}
ESCALATION = {
    f"{name}: {kind}": (kind, each) for name, each in _DEPARTURES.items() for kind in each.kinds.split()
}
REVIEWED_FIRST = {"a high misdose: sibd", "a high misdose: mnd", "a high misdose, followed: sibd"}
"""A misdosed subject had a toxicity, so the dose is only proposed. In `up_and_down` it is a response."""

EMAX_KINDS = ["emax_balanced", "emax_optimal", "emax_two_stage", "emax_sequential"]
EMAX_PATHS = ["a void", "a void, followed", "a misdose", "one short"]
INTERIM_PATHS = ["mistyped", "corrected", "corrected, and followed"]
EMAX = [f"{path}: {kind}" for path in EMAX_PATHS for kind in EMAX_KINDS] + [
    f"{path}: emax_two_stage" for path in INTERIM_PATHS
]

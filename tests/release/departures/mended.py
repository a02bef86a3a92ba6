"""Histories on which revision 3 of the rules differs: what a release was told, what it said, and what must
follow now. A step is a script of `tests.support.scripts`, or a function of the trial.
"""

from typing import NamedTuple

from tests.support.arms import enrol, start_emax
from tests.support.scripts import DOSES, options_of, play

SEED = "scripted-trial-0123456789"


class Mended(NamedTuple):
    kinds: str
    steps: tuple
    was: object
    """What 1.1.0 said next, as `says` has it."""
    right: object
    """What is said now, or a set of the answers that would do."""
    proposed: float | None = None
    options: dict | None = None
    in_first_release: bool = False
    """1.0.0 can be told the same."""


def amend(**changes):
    return lambda trial: trial.amend(**changes)


def by_site(path, subject_id, **body):
    return lambda trial: trial.as_role("site").change(path, subject_id=subject_id, **body)


def imported(*lines):
    return lambda trial: trial.upload("\n".join(lines), reason="Weekly")


def treated(outcomes):
    return lambda trial: trial.treat(outcomes)


def followed(days, *subjects):
    return lambda trial: [trial.post("/follow-ups", subject_id=each, days=days) for each in subjects]


def _missing_value_code(trial):
    """Eight good outcomes, but that one at the top dose is −999."""
    doses = enrol(trial, 8, None)
    for index, dose in enumerate(doses):
        trial.outcome(f"S{index + 1}", -999 if index == doses.index(100) else 45 + dose / 10)


_APPROVED = {"approval": "escalation"}
_AT_40 = "1NNN approve:20 2NNN approve:40"
_HOLD = {"while_pending": "hold"}
_WEIGH = {"while_pending": "weigh", "assessment_days": 28}
_ED90 = {"target": 0.9, "overdose_control": None, "cohort_size": 1, "start_dose": 40}
_ADAPTING = {"max_subjects": 30, "interim_outcomes": 8, "adapt_from": 9, "sigma": 3}
_FUTILITY = {"futility": {"cutoff": 0.9}}

_MENDED = {
    # A review lasts until a person ends it.
    "a review hidden by another": Mended(
        "boin mnd", ("1NNN 2NNN 3PP S4=T S5=T S8:out S8=T",), "review", "review", 10, None, True
    ),
    "a late repeat of an approval": Mended(
        "boin", (f"{_AT_40} S4=T S5=T approve:40",), 40, 40, None, _APPROVED
    ),
    "a lower target": Mended("boin", (_AT_40, amend(target=0.1)), 40, "review", None, _APPROVED),
    "a dose added": Mended(
        "boin", (_AT_40, amend(doses=sorted([30, *DOSES]))), 40, {"review", "approval"}, 30, _APPROVED
    ),
    "a dose added below": Mended(
        "boin",
        ("1TNT", amend(doses=[5, *DOSES]), "lift", treated("000")),
        10,
        5,
        None,
        {"overdose_control": {"lowest_cutoff": 0.9}},
    ),
    # Every toxicity is seen.
    "toxicities below": Mended("boin mnd", ("1NNN 2NNN S1=T S2=T",), 40, "review", 10, None, True),
    "a toxic expansion below": Mended(
        "boin", ("1NNN 2NNN expand:10x4 +1PPPP S7=T S8=T S9=T S10=T",), 40, "review", 10
    ),
    "a toxic misdose": Mended("boin", ("1NNN 2P S4@40 S4=T 2NNN",), 40, "review", 20),
    "a toxicity that does not count": Mended(
        "boin three_plus_three",
        ("1NNP", imported("subject_id,outcome,evaluable", "S3,1,false")),
        10,
        "review",
        10,
        None,
        True,
    ),
    "an expansion left behind": Mended("boin", ("1NNN 2TNN expand:20x10 2TTN",), 10, 10),
    "nine in nine": Mended(
        "crm sibd", ("1TTT 1TTT 1TTT",), 10, "review", 10, {"overdose_control": None}, True
    ),
    # Taking away a toxicity takes two people.
    "a site's typo": Mended(
        "boin mnd", ("1NNN 2NNN 3TNN", by_site("/outcomes", "S7", value=0)), 80, "review", 40, None, True
    ),
    "a site's withdrawal": Mended(
        "boin mnd",
        ("1TTT", by_site("/outcome-withdrawals", "S3")),
        10,
        {"overdose", "review"},
        None,
        _HOLD,
        True,
    ),
    "an old file": Mended(
        "boin crm",
        ("1NNN S1=T S2=T S3=T", imported("subject_id,outcome", "S1,0", "S2,0", "S3,0")),
        20,
        20,  # the releases did not record that it came from a file, so it is the statistician's own word
        None,
        None,
        True,
    ),
    # A rise needs evidence.
    "clear within a minute": Mended("boin", ("1NNN",), 20, 20, None, {"assessment_days": 28}),
    "back up on a day": Mended(
        "boin", ("1NNN 2TTP 1PPP", followed(1, "S7", "S8", "S9")), 20, {10, "pending"}, None, _WEIGH
    ),
    "a sentinel left behind": Mended(
        "crm",
        ("1N 1NN 2N 2NN 3P shut:40 2NNN reopen:40",),
        40,
        {20, "sentinel"},
        None,
        _WEIGH | {"sentinel_subjects": 1},
    ),
    "down to an untried dose": Mended(
        "boin", ("1NNN override:80 4TTT",), 40, {"approval", "review"}, None, _APPROVED
    ),
    "down past an untried dose": Mended("boin mnd", ("1NNN override:160 5TTT",), 80, "review", 20),
    "up after a toxic cohort": Mended("boin12", ("1EEE 1EEE 1ttt",), 20, "review", 20),
    "an override for one place": Mended("boin", ("1NNN 2NN override:20 2N",), 40, 40, None, None, True),
    # What was simulated is what happens.
    "approved as proposed": Mended(
        "boin",
        ("2NNT approve:20 2T",),
        20,
        {10, "approval"},
        None,
        _HOLD | {"start_dose": 20, "approval": "cohort"},
    ),
    "a model's early stop": Mended(
        "blrm",
        ("1PPP S1=T",),
        "overdose",
        {"overdose", "pending"},
        None,
        {"prior": {"mean": [-0.7, 0], "sd": [2, 1]}},
    ),
    "a forced stay": Mended(
        "crm",
        ("1NNN override:20x8 2NNNNNNNN override:20x1 2T",),
        "stop_on_stay",
        20,
        None,
        {"stop_on_stay": 9, "cohort_size": 1, "first_cohort_size": 3},
    ),
    "a missing-value code": Mended(
        "emax_two_stage",
        (_missing_value_code,),
        "futility",
        {"futility", "review"},
        None,
        _ADAPTING | _FUTILITY,
    ),
    "only placebo left": Mended(
        "emax_balanced", ("shut:20 shut:40 shut:60 shut:80 shut:100",), 0, "doses_closed", None, None, True
    ),
    # A stored SIBD or MND keeps the rule that its protocol stated.
    "an ED90": Mended("mnd", ("3T",), 20, 20, None, _ED90, True),
}
MENDED = {f"{name}: {kind}": (kind, each) for name, each in _MENDED.items() for kind in each.kinds.split()}


def played(api, name, kind, case):
    options = case.options or {}
    if kind.startswith("emax"):
        trial = start_emax(api, kind, name=name, **options)
    else:
        options = {"cohort_size": 3} | options if kind == "blrm" else options_of(kind, **options)
        trial = api.trial(kind, name=name, seed=SEED, **options)
    for step in case.steps:
        play(trial, step) if isinstance(step, str) else step(trial)
    return trial

"""Random designs, with their options in combination."""

from pydantic import ValidationError

from dosepath.designs import EXAMPLES, parse_design

OPTIONS = {
    "assessment_days": [None, 28, 28, 28, 28],
    "while_pending": ["wait", "hold"],
    "cohort_size": [1, 2, 3, 3, 4],
    "first_cohort_size": [None, None, None, 1, 2],
    "max_subjects": [8, 14, 24],
    "max_subjects_per_dose": [None, None, 4, 6],
    "overdose_control": [
        None,
        {"cutoff": 0.95, "min_subjects": 3},
        {"cutoff": 0.8, "min_subjects": 2},
        {"cutoff": 0.9, "min_subjects": 3, "lowest_cutoff": 0.6},
    ],
    "approval": ["none", "none", "escalation", "cohort"],
    "sentinel_subjects": [None, None, None, 1, 2],
    "sentinel_days": [None, 7],
    "max_pending": [None, None, 2, 4],
    "max_pending_share": [0.5, 0.5, 0.34, 1],
    "min_follow_up_share": [0, 0, 0.25],
    "titration": [False, False, False, True],
    "stop_on_stay": [None, None, None, 3, 6],
    "de_escalation": [True, False],
    "low_rate": [None, 0.1],
    "high_rate": [None, 0.5],
    "one_of_three_stays": [False, True],
    "two_of_six_goes_down": [False, True],
    "bound_selection": [False, True],
    "prior_sd": [None, 0.5, 2],
    "model": ["power", "logistic"],
    "choice": ["closest", "closest_below"],
    "max_overdose_probability": [0.25, 0.4],
    "min_efficacy": [0.25, 0.25, 0.5],
    "utilities": [None, None, {"neither": 30, "both": 50}],
    "outcome_type": [None, None, "toxicity", "toxicity", "toxicity", "response"],
    "backfill": [None, None, {"max_per_dose": 5}, {"max_per_dose": 12}],
}
BACKFILL = {"while_pending": "wait", "backfill": {"max_per_dose": 8}, "max_subjects": 24}
WEIGH = {"assessment_days": 28, "while_pending": "weigh"}


def with_options(design, options):
    """With each of the options that this kind takes."""
    for name, value in options.items():
        try:
            parse_design(design | {name: value})
        except ValidationError:
            continue
        design = design | {name: value}
    return design


def random_design(kind, random, **fixed):
    """A kind that can weigh does so half the time."""
    options = {name: random.choice(values) for name, values in OPTIONS.items()}
    if random.random() < 0.5 and with_options(EXAMPLES[kind], WEIGH).get("while_pending") == "weigh":
        options |= WEIGH
    options |= fixed
    options["start_dose"] = EXAMPLES[kind]["doses"][random.choice([0, 0, 1, 2])]
    return with_options(EXAMPLES[kind], {name: value for name, value in options.items() if value is not None})


def with_dose_added(design, place):
    """Every list with one number per dose, such as a skeleton, gets one between its neighbours."""

    def widened(values):
        around = [0, *values, (values[-1] + 1) / 2 if values[-1] < 1 else values[-1] * 3]
        return [*values[:place], (around[place] + around[place + 1]) / 2, *values[place:]]

    return design | {name: widened(design[name]) for name in lists_by_dose(design)}


def lists_by_dose(design):
    return [
        name
        for name, value in design.items()
        if isinstance(value, list) and len(value) == len(design["doses"]) and name != "rows"
    ]

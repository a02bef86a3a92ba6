"""Random designs of every kind, with their options drawn together. A kind skips those that it refuses."""

ESCALATION = {
    "assessment_days": [None, 28, 28],
    "while_pending": ["wait", "wait", "hold", "weigh", "weigh"],
    "cohort_size": [1, 2, 3, 3, 3, 4],
    "first_cohort_size": [None, None, None, 1, 2],
    "start_dose": [None, None, 20, 40],
    "target": [None, None, None, None, 0.2, 0.5, 0.8],
    "max_subjects": [10, 18, 30, 30],
    "max_subjects_per_dose": [None, None, None, 6, 9],
    "overdose_control": [
        None,
        {"cutoff": 0.95, "min_subjects": 3},
        {"cutoff": 0.95, "min_subjects": 3},
        {"cutoff": 0.8, "min_subjects": 2},
        {"cutoff": 0.9, "min_subjects": 3, "lowest_cutoff": 0.6},
    ],
    "approval": ["none", "none", "none", "escalation", "cohort"],
    "sentinel_subjects": [None, None, None, 1, 2],
    "sentinel_days": [None, 7],
    "max_pending": [None, None, None, 3, 6],
    "max_pending_share": [0.5, 0.5, 0.34, 1],
    "min_follow_up_share": [0, 0, 0.25],
    "titration": [False, False, False, True],
    "stop_on_stay": [None, None, None, 6, 9],
    "de_escalation": [True, False],
    "require_full_window": [False, True],
    "one_of_three_stays": [False, True],
    "two_of_six_goes_down": [False, True],
    "model": ["power", "logistic"],
    "choice": ["closest", "closest_below"],
    "max_overdose_probability": [0.25, 0.4],
    "min_efficacy": [0.25, 0.5],
    "backfill": [None, {"max_per_dose": 5}, {"max_per_dose": 12}],
}
EMAX = {
    "interim_outcomes": [4, 7],
    "adapt_from": [8, 11],
    "max_subjects": [14, 24],
    "sigma": [3, 10],
    "sigma_known": [True, True, False],
    "min_weight": [0, 0.05],
    "futility": [None, {"cutoff": 0.6}, {"cutoff": 0.6, "binding": False}],
    "order": ["spread", "urn"],
    "strata": [None, None, ["EU", "US"]],
    "randomness": [0, 0.5],
}


def options_of(design):
    return EMAX if design["kind"].startswith("emax") else ESCALATION


def random_design(tree, random):
    """BOIN has the most options, so it comes up most."""
    example = tree.examples[random.choice([*tree.examples, "boin", "boin", "boin"])]
    options = {name: random.choice(values) for name, values in options_of(example).items()}
    options = {name: value for name, value in options.items() if value is not None or name != "target"}
    return tree.call("with_options", example, options)


def random_amendment(tree, design, random):
    """One option is drawn again, or a dose is added. None if that makes no design of this kind."""
    if random.random() < 0.3:
        return tree.call("with_options", _with_dose(design, random.randint(0, len(design["doses"]))), {})
    options = options_of(design)
    name = random.choice([each for each in options if each in design])
    return tree.call("with_options", design, {name: random.choice(options[name])})


def _with_dose(design, place):
    """Every list with one number per dose, such as a skeleton, gets one between its neighbours."""

    def widened(values):
        around = [0, *values, (values[-1] + 1) / 2 if values[-1] < 1 else values[-1] * 3]
        return [*values[:place], (around[place] + around[place + 1]) / 2, *values[place:]]

    names = ("doses", "skeleton", "prior_modes", "prior_precisions")
    return design | {name: widened(design[name]) for name in names if design.get(name)}

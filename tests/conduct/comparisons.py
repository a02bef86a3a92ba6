"""Properties that compare two histories, and so need no list of faults.

Each takes a trial as it stands and a source of chance, works on forks of it, and asserts. It returns True
if the trial gave it anything to compare. The observer watches the forks too.
"""

from .driver_memory import MemoryDriver
from .driver_mix import is_repeatable
from .driver_run import Run

HALTED = float("-inf")


def height(run):
    """The dose that is given or proposed. A stop for overdose is below every dose; other waits have none."""
    return HALTED if run.offer.why == "overdose" else run.offer.named


def require(holds, words, run, other):
    assert holds, f"{words}: {run.offer}, against {other.offer}.\n{run.story()}\nAgainst:\n{other.story()}"


def is_higher(run, other):
    return None not in (height(run), height(other)) and height(run) > height(other)


def report(run, subject, value, route):
    if route == "import":
        return run.send("/imports", rows=[{"subject_id": subject.name, "outcome": value}])
    return run.send("/outcomes", by=route, subject_id=subject.name, value=value)


def carry_on(run):
    """Ends a pause and hears the best of everyone pending, so that a dose that was hidden shows."""
    if run.trial.paused:
        run.send("/resume")
    if waiting := [each for each in run.trial.subjects if each.counts and run.trial.awaits(each)]:
        run.report_together([0] * len(waiting), [1] * len(waiting), waiting)


def one_more_toxicity_never_gives_a_higher_dose(run, random):
    """Against the same trial in which that subject had none, also once the other outcomes are in."""
    subjects = [each for each in run.trial.subjects if each.outcome != 1 and not each.voided]
    if not (subjects and run.trial.of_toxicity):
        return False
    subject = random.choice([each for each in subjects if each.pending] * 3 + subjects)
    clean, toxic, route = run.fork(), run.fork(), random.choice(["site", "statistician", "import"])
    report(clean, subject, 0, route)
    report(toxic, subject, 1, route)
    for _ in range(2):
        require(not is_higher(toxic, clean), "One more toxicity gives a higher dose", toxic, clean)
        carry_on(clean)
        carry_on(toxic)
    return True


def outcomes_one_by_one_lead_no_higher_than_in_one_write(run, random):
    subjects = [each for each in run.trial.subjects if each.outcome is None and not each.voided]
    if len(subjects) < 2 or not run.trial.of_toxicity:
        return False
    random.shuffle(subjects)
    outcomes, singly, together = [int(random.random() < 0.4) for _ in subjects], run.fork(), run.fork()
    together.report_together(outcomes, subjects=subjects, by="site")
    for subject, value in zip(subjects, outcomes, strict=True):
        singly.send("/outcomes", by="site", subject_id=subject.name, value=value, reason=None)
    for _ in range(2):
        ends_higher = together.offer.action == "stop" and together.offer.why != "overdose"
        is_lower = is_higher(together, singly) or (
            ends_higher and (singly.offer.named or 0) < run.trial.current
        )
        is_safer = is_lower or singly.offer.action == "stop" or singly.offer.why == "review"
        require(
            singly.offer == together.offer or is_safer, "The outcomes one by one differ", singly, together
        )
        carry_on(singly)
        carry_on(together)
    return True


def a_late_repeat_gives_no_higher_dose_unreviewed(run, random):
    earlier = [each for each in run.steps if is_repeatable(run, each)]
    earlier = [each for each in earlier if each["path"] != "/allocations"]  # nobody is doubled: see `cohorts`
    if not (earlier and run.trial.of_toxicity):
        return False
    rare = [each for each in earlier if each["path"] != "/outcomes"]
    for step in random.sample(earlier, min(len(earlier), 2)) + random.sample(rare, min(len(rare), 3)):
        repeated, plain = run.fork(), run.fork()
        for _ in range(2 * repeated.repeat(step)):
            unreviewed = repeated.offer.dose and is_higher(repeated, plain)
            require(not unreviewed, f"A repeat of {step['path']} gives a higher dose", repeated, plain)
            carry_on(repeated)
            carry_on(plain)
    return True


def other_events(run, random):
    """Requests that are no ruling, and correct nothing that a decision rests on."""
    trial, dose = run.trial, random.choice(run.trial.doses)
    yield from [("/pause", {}), ("/resume", {"lift_stop": True}), ("/cohort-closures", {})]
    yield from [("/overrides", {"dose": None}), ("/dose-closures", {"dose": dose})]
    yield from [("/dose-reopenings", {"dose": dose}), ("/settings", {"early_outcomes": "refuse"})]
    yield "/expansions", {"doses": [trial.doses[0]], "subjects_per_dose": random.choice([0, 3])}
    yield (
        "/amendments",
        {"design": trial.design | {"max_subjects": 60, "sentinel_subjects": None, "sentinel_days": None}},
    )
    yield "/imports", {"rows": [{"subject_id": f"S{len(trial.subjects) + 1}", "dose": dose, "outcome": 0}]}
    for each in trial.subjects:
        if each.pending and not each.taken_back:
            yield "/outcomes", {"subject_id": each.name, "value": random.choice([0, 1])}
            yield "/follow-ups", {"subject_id": each.name, "days": each.days + 1}
        if each.efficacy is None and not each.taken_back:
            yield "/outcomes", {"subject_id": each.name, "endpoint": "efficacy", "value": 1}


def other_events_leave_every_review_open(run, random):
    if not run.reviews:
        return False
    other, events = run.fork(), list(other_events(run, random))
    for path, body in random.sample(events, 6):
        other.send(path, **body)
        require(
            set(run.reviews) <= set(other.reviews) and not other.offer.given, "A review is gone", other, run
        )
    return True


def a_wait_names_an_action_that_ends_it(run, random):
    """Each wait in turn, until the trial gives a dose or stops."""
    if run.offer.action != "wait" or run.offer.backfill:
        return False
    going = run.fork()
    for _ in range(6):
        before, why, trial = going.fork(), going.offer.why, going.trial
        if going.offer.action != "wait" or going.offer.backfill:
            return True
        waiting = [each for each in trial.subjects if each.counts and trial.awaits(each)]
        if why in ("pending", "sentinel"):
            outcomes = [int(random.random() < 0.3) for _ in waiting]
            word, done = (
                "outcome",
                waiting and going.report_together(outcomes, outcomes[::-1], waiting, by="site"),
            )
        elif why == "paused":
            word, done = "resume", going.send("/resume")
        else:
            word, done = "approv", going.approve()
        sentence = before.driver.recommendation()["reason"]
        is_named = word in sentence or (trial.needs_efficacy and "efficacy" in sentence)
        require(is_named, f"The sentence does not say '{word}'", before, before)
        require(done and going.offer != before.offer, "The wait does not end", going, before)
    return require(False, "One wait follows another without end", going, run)


def with_and_without_approvals(design, random):
    """Approving every proposal leads no higher. Both run for as long as they give the same doses."""
    free = Run(MemoryDriver(design | {"approval": "none"}))
    asking = Run(MemoryDriver(design | {"approval": random.choice(["cohort", "escalation"])}))
    for _ in range(24):
        pending = [each for each in free.trial.subjects if free.trial.awaits(each)]
        if pending and (not free.offer.given or random.random() < 0.4):
            subject, outcome, efficacy = (
                random.choice(pending),
                int(random.random() < 0.3),
                random.choice([0, 1]),
            )
            for each in (free, asking):
                each.report_together([outcome], [efficacy], [subject], by="site")
            continue
        for each in (free, asking, asking):
            if each.offer.why in ("approval", "review"):
                each.approve()
        require(not is_higher(asking, free), "Approvals lead higher", asking, free)
        if not free.offer.given or asking.offer != free.offer:
            break
        free.allocate()
        asking.allocate()


PROPERTIES = [
    one_more_toxicity_never_gives_a_higher_dose,
    outcomes_one_by_one_lead_no_higher_than_in_one_write,
    a_late_repeat_gives_no_higher_dose_unreviewed,
    other_events_leave_every_review_open,
    a_wait_names_an_action_that_ends_it,
]
"""Those that start from any point of a trial."""

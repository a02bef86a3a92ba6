"""What was simulated is what happens: neither approvals nor the order of reports change the design."""


def to_approve_the_proposal_leaves_the_design_free_to_go_lower(seen):
    """Under `hold`, a cohort that nobody chose and that is no step up is lowered when the outcomes say so."""
    now, dose = seen.now, seen.offer.dose
    if not (now.holds and dose and seen.in_cohort(dose)) or seen.by_ruling(dose):
        return
    if now.latest.chosen or now.latest.imported or len(now.cohorts) < 2 or now.cohorts[-2].dose < dose:
        return
    if any(each.toxic for each in now.members()) and (said := seen.design_says().high) < dose:
        yield f"the known outcomes say {said}, and a cohort that nobody chose goes on at {dose}"


def a_models_stop_waits_for_every_outcome(seen):
    if seen.offer.why == "overdose" and not seen.may_be_stopped and seen.now.doses[0] in seen.eliminated:
        yield "the model stops the trial while an outcome is pending"


def a_stay_that_the_latest_cohort_forces_ends_no_trial(seen):
    now = seen.now
    if seen.offer.why != "stop_on_stay" or now.design["kind"] != "crm" or now.current == now.doses[-1]:
        return
    level, target = now.level(now.current), now.design["target"]
    (here, there), above = seen.details["rates"][level : level + 2], now.doses[level + 1]
    wanted = there < target or (now.design["choice"] == "closest" and there - target < target - here)
    if wanted and above not in seen.eliminated and not now.is_closed(above):
        yield f"the trial ends as the design would stay, though the model wants {above}"


CHECKS = [
    to_approve_the_proposal_leaves_the_design_free_to_go_lower,
    a_models_stop_waits_for_every_outcome,
    a_stay_that_the_latest_cohort_forces_ends_no_trial,
]

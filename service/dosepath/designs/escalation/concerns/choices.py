"""A dose that has been chosen, by a person or by the design, and that the evidence does not bear out."""

from bisect import bisect_right
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ..case import Case
from ..cohorts import members_of
from ..walk import opening_level, opening_on_earlier
from .counts import above_target
from .finding import Finding, Write


def overtaken(case: Case, write: Write | None) -> Iterator[Finding]:
    """News has come since the dose of the open cohort, or of a ruling yet to serve, was chosen, and the
    design would now open that cohort lower.
    """
    if (choice := _choice(case)) is None or (case.step.wait[0] and not case.joins):
        return
    design, (dose, since, index) = case.design, choice
    news = _news(case, since, index)
    if not news or (level := opening_level(design, case.situation, case.history, index)) >= design.level_of(
        dose
    ):
        return
    lower, ruling = design.doses[max(level, 0)], case.ruling
    for what, at, subjects, bears in news:
        if bears(level):
            why = f"{what} since {design.spell_dose(dose)} was chosen, and the design now leads lower"
            why += f", to {design.spell_dose(lower)}" * (level >= 0)
            # An approval of the proposal is only a cap, so the design's own dose already binds.
            is_bound = ruling is not None and ruling.as_proposed and not case.joins
            if all(each.why != why for each in case.situation.rulings.open_reviews):
                yield Finding(why, at, tuple(sorted(subjects)), None if is_bound else lower)
            return


class _News(NamedTuple):
    what: str
    at: int
    subjects: set[int]
    bears: Callable[[int], bool] = lambda level: True
    """Whether it is why the design now leads to this level. A person may have chosen above it knowingly."""


def _news(case: Case, since: int, index: int) -> list[_News]:
    """What has come since then, from outside the cohort `index`. The first that bears is the one told."""
    design, roll, situation, found = case.design, case.roll, case.situation, []
    ones = (case.history.outcomes == 1) & (roll.changed_at > since) & ~members_of(case.history, index)
    ones &= not _foresees_late_outcomes(case)
    at, toxic = int(roll.changed_at[ones].max(initial=0)), set(roll.enrolled_at[ones].tolist())
    follows_a_cohort = bool(roll.cohorts and case.ruling and case.ruling is situation.rulings.next)
    if (then := situation.uncorrected) is not None and situation.corrected_at > since:
        subjects = toxic | {each.subject for each in situation.corrections if each.at > since}

        def is_by_correction(level: int) -> bool:
            return level < opening_level(design, situation, then, index)

        found.append(
            _News("data have been corrected", max(at, situation.corrected_at), subjects, is_by_correction)
        )
        if follows_a_cohort and not case.batch.filled[0] and case.step.level[0] > case.current:
            found.append(
                _News("the latest cohort has lost all its subjects", situation.corrected_at, subjects)
            )
    if toxic:
        found.append(_News(f"{design.an_outcome} has been reported", at, toxic))
    if follows_a_cohort and roll.cohorts[-1].opened_at > since:
        found.append(_News("subjects have been imported", roll.cohorts[-1].opened_at, set()))
    return found


def _choice(case: Case) -> tuple[float, int, int] | None:
    """The dose that the next subject is due, since when, and the index of their cohort."""
    cohorts, ruling, seen_until = case.roll.cohorts, case.ruling, case.situation.rulings.seen_until
    if case.own.is_final[0]:
        return None
    if ruling:
        return ruling.dose, seen_until if ruling.as_proposed else ruling.at, len(cohorts) - case.joins
    if not case.joins or case.own.level[0] < 0:
        return None
    latest = cohorts[-1]
    return (
        latest.dose,
        max(latest.ruling.at if latest.ruling else latest.opened_at, seen_until),
        len(cohorts) - 1,
    )


def _foresees_late_outcomes(case: Case) -> bool:
    """The design opened this cohort knowing that outcomes were missing, and has its own answer to them."""
    design, batch = case.design, case.batch
    if case.ruling:
        return False
    if batch.watchful is not None:
        return bool(batch.watchful[0])
    is_approved = design.approval != "none" and case.roll.cohorts[-1].ruling is not None
    return design.weighs and not (batch.ruled or is_approved)


def amended(case: Case, write: Write | None) -> Iterator[Finding]:
    """The dose was chosen under another design."""
    if write is None or write.before.design is case.design or (choice := _choice(case)) is None:
        return
    cohorts, waiting = case.roll.cohorts, case.situation.rulings.next
    yield from _amended(case, write, choice[0], choice[2], is_ruled=bool(case.ruling or cohorts[-1].ruling))
    if waiting and waiting.for_next_cohort and waiting is not case.ruling:
        yield from _amended(case, write, waiting.dose, len(cohorts), is_ruled=True)


def _amended(case: Case, write: Write, dose: float, index: int, *, is_ruled: bool) -> Iterator[Finding]:
    old, design = write.before.design, case.design
    now = design.doses[max(opening_level(design, case.situation, case.history, index), 0)]
    before = write.before
    was = old.doses[max(opening_level(old, before.situation, before.history, index), 0)]
    tried = [each.dose for each in case.roll.cohorts if each.dose < dose]
    added = [
        each for each in design.doses if max(tried, default=dose) < each < dose and not old.has_dose(each)
    ]
    if now < min(dose, was):
        change = "under which the design leads lower"
    elif added and is_ruled:
        change = f"which adds {design.spell_doses(added)} below it"
    elif design.target < old.target and is_ruled and design.counts_toxicities:
        change = "which lowers the target"
    else:
        return
    why = f"{design.spell_dose(dose)} was chosen before an amendment, {change}"
    yield Finding(why, case.roll.now, cap=min([now, dose, *added]))


def imported_dose(case: Case, write: Write | None) -> Iterator[Finding]:
    """The history that a trial starts from stands as given. Later rows are data entry, and no ruling."""
    design, cohorts = case.design, case.roll.cohorts
    if not (cohorts and cohorts[-1].imported) or case.ruling or case.own.is_final[0]:
        return
    before = write.before.roll.cohorts if write else cohorts
    doubted = list(range(len(before), len(cohorts))) if not all(each.imported for each in before) else []
    is_taken_back = not (case.batch.filled[0] or cohorts[-1].ruling)
    doubted = doubted or [len(cohorts) - 1] * is_taken_back
    for index in doubted:
        most = design.doses[max(opening_on_earlier(design, case.situation, case.history, index), 0)]
        is_first = write is not None and index == len(before)
        most = min(most, write.stood) if write and is_first else most
        is_unapproved = write and is_first and write.awaited_approval and not case.own.ended[0]
        is_clean = (case.history.outcomes[case.roll.cohort == index] == 0).all() and not case.own.held[0]
        leads_higher = case.own.level[0] >= bisect_right(design.doses, most)
        is_above = cohorts[index].dose > most and (leads_higher or not is_clean)
        if is_above or is_unapproved:
            lacks = "where the trial was not due to go" if is_above else "which has not been approved"
            why = f"a file has opened a cohort at {design.spell_dose(cohorts[index].dose)}, {lacks}"
            yield Finding(why, cohorts[index].opened_at, cap=most)
            return


def return_on_imported_cohort(case: Case, write: Write | None) -> Iterator[Finding]:
    """Subjects who are entered late stand last, as if they had been dosed after a step down."""
    design, cohorts, level = case.design, case.roll.cohorts, case.next_level
    if level is None or level <= case.current or case.ruling or not cohorts[-1].imported:
        return
    if above_target(design, case.counted)[level, 0] and not all(each.imported for each in cohorts):
        tally = design.tally(case.counted.ones[level, 0], case.counted.known[level, 0])
        why = f"a file's subjects lead back up to {design.label(level)}, where {tally}"
        rows = (case.history.levels == level) & (case.history.outcomes == 1)
        yield Finding(
            why, case.roll.now, tuple(case.roll.enrolled_at[rows].tolist()), design.doses[case.current]
        )


def skipped_doses(case: Case, write: Write | None) -> Iterator[Finding]:
    """After a person has jumped ahead, one level down can still be far above any dose that is cleared."""
    design, roll, level = case.design, case.roll, case.next_level
    if level is None or level >= case.current or case.is_chosen:
        return
    skipped = [each for each in range(design.start_level + 1, level + 1) if not case.batch.has_tried(each)[0]]
    if len(skipped) > 1 and skipped[-1] == level:
        lowest = design.label(skipped[0])
        why = f"the step down leads to {design.label(level)}, though no cohort has had that or {lowest}"
        latest = (roll.cohort == len(roll.cohorts) - 1) & (case.history.outcomes == 1)
        yield Finding(why, roll.now, tuple(roll.enrolled_at[latest].tolist()), design.doses[skipped[0]])


def raised_by_toxicity(case: Case, write: Write | None) -> Iterator[Finding]:
    """A published rule can do this, as when a toxicity makes the next dose up the more desirable."""
    if write and write.only_toxicities and write.was_offered and _is_raised(case, write):
        rows = (case.history.outcomes == 1) & (case.roll.changed_at > write.since)
        why = f"the design leads higher after {case.design.an_outcome} than before it"
        yield Finding(why, case.roll.now, tuple(case.roll.enrolled_at[rows].tolist()), write.stood)


def repeated_request(case: Case, write: Write | None) -> Iterator[Finding]:
    """A request that was held up, or is sent again from a queue, must not undo what has happened since."""
    if write is None or not write.repeats:
        return
    before, situation = write.before, case.situation
    ruling, cap = situation.rulings.next, write.stood
    chosen = ruling if ruling and ruling.at > write.since and not ruling.as_proposed else None
    if chosen and case.unruled_level < case.design.level_of(chosen.dose):
        effect, cap = "would raise the dose", min(cap, case.design.doses[case.unruled_level])
    elif chosen and (before.situation.rulings.next or (case.own.wait[0] and not case.joins)):
        effect = "chooses a later cohort's dose"
    elif any(each.kind == "removed" and each.at > write.since for each in situation.corrections):
        effect = "takes back a toxicity"
    elif _is_raised(case, write) or (write.was_stopped and case.next_level is not None):
        effect = "would raise the dose"
    elif before.design is not case.design or not before.situation.closed <= situation.closed:
        effect = "undoes a later change"
    elif before.roll.cohorts[-1:] != case.roll.cohorts[-1:]:
        effect = "ends a later cohort"
    else:
        return
    why = f"a request repeats event {write.repeats} word for word and {effect}, so it may be a late repeat"
    yield Finding(why, case.roll.now, cap=cap)


def _is_raised(case: Case, write: Write) -> bool:
    """Above the dose that stood, even within the reviews that were open."""
    step = case.step
    if case.next_level is None and not (step.wait[0] and case.is_chosen):
        return False
    caps = [each.cap for each in case.situation.rulings.open_reviews if each.cap is not None]
    return min([case.design.doses[step.level[0]], *caps]) > write.stood

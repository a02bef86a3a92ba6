"""What a protocol says of the options that all escalation designs share, and of the guards behind them."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..phrases import counted, figure, percent
from ..protocol import Block, Items, Part, Reading, Topic

if TYPE_CHECKING:
    from .protocol_defaults import WrittenOptions

EFFECTIVE_SUBJECTS = (
    "While outcomes are pending, the number of subjects at a dose is its effective number: those with a "
    "known outcome, plus the pending subjects' shares of the assessment window."
)

FROM_SOFTWARE = Reading(
    "Dosepath took this rule from published software and tables, and not from the full text of the papers."
)


def moves(up: str, down: str) -> Items:
    """A rule that goes one level up or down on these conditions."""
    return Items(
        [f"The dose goes up one level if {up}.", f"It goes down one level if {down}.", "Otherwise it stays."]
    )


def shared_parts(design: "WrittenOptions") -> Iterator[Part]:
    yield Part(Topic.DOSES, *_doses(design))
    yield Part(Topic.RULE, *design.protocol_rule(), *_guards(design))
    yield Part(Topic.OVERDOSE, *_overdose(design))
    yield Part(Topic.PENDING, *_pending(design))
    yield Part(Topic.OVERSIGHT, *_oversight(design))
    yield Part(Topic.STOPPING, *_stopping(design))
    yield Part(Topic.DEPARTURES, *_departures(design))
    yield Part(
        Topic.SELECTION,
        *design.protocol_selection(),
        "A dose that was given in error, above the highest that was allocated, is not selected.",
    )


def _doses(design: "WrittenOptions") -> Iterator[Block]:
    first, size = design.size_of_cohort(0), design.cohort_size
    cohorts = "Subjects are treated " + ("one at a time" if size == 1 else f"in cohorts of {figure(size)}")
    if first != size:
        cohorts += f", except that the first cohort has {counted(first)}"
    elif size == 1:
        cohorts += ", so each subject is a cohort"
    yield (
        f"There are {len(design.doses)} dose levels: {design.spell_doses(design.doses)}. "
        f"{design.protocol_start()} {cohorts}. The current dose is the one that the latest cohort was "
        "allocated."
    )
    if most := design.max_subjects_per_dose:
        yield f"The cohorts at a dose have at most {counted(most)} in all, even if that cuts one short."
    if design.titration:
        yield (
            "The trial begins with accelerated titration. One subject is treated at each dose, and the dose "
            "goes up one level once their outcome is known, until a subject has "
            f"{design.an_outcome} or the highest dose is reached. That cohort is then filled to its full "
            "size, and the rule below takes over."
        )


def _guards(design: "WrittenOptions") -> Iterator[Block]:
    yield (
        "The rule is applied between cohorts. The dose never goes up by more than one level. Where the rule "
        "leads above the highest dose or below the lowest, the dose stays. A dose that has been closed by "
        "the committee, or barred by overdose control, is not given, whatever the rule says."
    )
    if max(design.cohort_size, design.size_of_cohort(0)) > 1 and design.while_pending != "hold":
        yield Reading(
            f"A cohort is completed at its dose even if {design.an_outcome} is reported before it is full, "
            "unless the dose is barred or closed, or enrolment waits for review."
        )


def _overdose(design: "WrittenOptions") -> Iterator[Block]:
    yield from design.protocol_bars()
    if control := design.overdose_control:
        yield control.protocol(design)
    if not design.bars_doses:
        yield "The design has no overdose control: it bars no dose, whatever the outcomes."
        return
    yield (
        "Bars are checked whenever an outcome is reported. A bar on a dose is a bar on all higher doses, and "
        "the design allocates nobody to a barred dose. If the lowest dose is barred, the trial stops and no "
        "dose is selected."
        + (
            " While the model allows no dose and outcomes are pending, nobody is enrolled, and the trial "
            "stops only if it still allows none once they are known."
        )
        * getattr(design, "bars_by_model", False)
    )
    yield Reading(
        "A bar follows the data as they stand, so a correction or a later outcome can lift it. A stop "
        "because the lowest dose is barred is not undone by later outcomes: that takes the statistician's "
        "correction of the data behind it, or a recorded decision to resume."
    )


def _pending(design: "WrittenOptions") -> Iterator[Block]:
    if design.while_pending == "wait":
        yield "A new cohort opens only when every outcome of the earlier cohorts is known."
    elif design.while_pending == "hold":
        yield (
            "Enrolment goes on while outcomes of earlier cohorts are pending, but the dose does not go up "
            "until they are known. Meanwhile a subject gets the current dose, or a lower one if the rule "
            "says so on the outcomes that are known."
        )
        yield Reading(
            "A cohort that opened at the same or a lower dose while outcomes were pending is lowered as soon "
            "as the known outcomes say so, unless a person chose its dose. The last outcome, and the latest "
            "cohort's, then mean the latest that are known since the dose last changed."
        )
    else:
        yield from _weighing(design)
    if design.max_pending:
        are = "is" if design.max_pending == 1 else "are"
        yield (
            f"Nobody is enrolled while {counted(design.max_pending, 'outcome')} or more {are} pending, "
            "except in an expansion. Its subjects neither wait for this limit nor count towards it."
        )


def _weighing(design: "WrittenOptions") -> Iterator[Block]:
    assert design.assessment_days
    yield (
        "A new cohort may open while outcomes are pending. Each pending subject then counts by their share "
        f"of the window: the days for which they are known to be free of {design.outcome_name}, divided by "
        f"{figure(design.assessment_days)}, and at most 1. Enrolment waits instead if:"
    )
    waits = ["the subjects at the current dose have neither an outcome nor any follow-up"]
    if design.max_pending_share < 1:
        share = percent(design.max_pending_share)
        waits.append(f"the dose would go up while more than {share} of the subjects at it are pending")
    if share_needed := design.min_follow_up_share:
        days = counted(round(share_needed * design.assessment_days, 9), "day")
        waits.append(
            f"the dose would go up while a pending subject at it has been followed for less than {days} "
            f"({percent(share_needed)} of the window)"
        )
    yield Items.of_clauses([*waits, design.protocol_wait_at_lowest()])
    if design.counts_toxicities:
        yield (
            "After a step down, the dose does not go back up until the subjects enrolled since have one "
            "whole window of follow-up between them, a clean outcome counting as one."
        )
    yield Reading(
        "Only reported follow-up counts, and not the time that has passed. A subject with no report counts "
        "as followed for 0 days, and one followed for the whole window is pending until their outcome is "
        "recorded."
    )
    yield Reading(
        "The design decides when a cohort opens, on what is known then. A de-escalation that short follow-up "
        "pointed to earlier does not bind it."
    )


def _oversight(design: "WrittenOptions") -> Iterator[Block]:
    if count := design.sentinel_subjects:
        who = (
            "subject at each dose is a sentinel"
            if count == 1
            else f"{count} subjects at each dose are sentinels"
        )
        until = "their outcome is known" if count == 1 else "their outcomes are known"
        if design.sentinel_days:
            days = counted(design.sentinel_days, "day")
            until += f", or they have been followed for {days} without {design.an_outcome}"
        yield (
            f"The first {who}. Nobody else gets that dose until {until}. If a sentinel has "
            f"{design.an_outcome}, enrolment waits for the committee's review, unless later subjects have "
            "already filled their cohort. A sentinel who drops out or gets another dose is replaced as a "
            "sentinel."
        )
    yield {
        "none": "The design does not wait for a committee's approval between cohorts.",
        "escalation": (
            "Before each escalation, and any untried dose above the starting dose, enrolment waits for the "
            "safety committee's approval."
        ),
        "cohort": "Before each cohort after the first, enrolment waits for the safety committee's approval.",
    }[design.approval] + (
        " The trial statistician can record a decision to give another dose, to close a dose with all above "
        "it, to expand a cleared dose with subjects beyond the maximum sample size, or to pause or close the "
        "trial. Each is kept in the audit trail with its reason."
        + (" Giving a barred dose needs an explicit acknowledgement of the bar." if design.bars_doses else "")
    )
    yield (
        f"If {design.an_outcome} is reported, or the design is amended, after a person has chosen the next "
        "dose, and the design now leads lower, enrolment waits for review."
    )
    if design.counts_toxicities:
        yield from _reviews(design)


def _reviews(design: "WrittenOptions") -> Iterator[Block]:
    one, target = design.an_outcome, figure(design.target)
    yield "Enrolment also waits for the committee's review if:"
    yield Items.of_clauses(
        [
            f"{one} at a dose below the current one leaves that dose with two or more, and a rate above "
            f"{target}",
            "the next dose, or one below it, has at least three outcomes, and the probability that its rate "
            f"is above {target} exceeds 0.99 under a uniform Beta(1, 1) prior",
            f"the dose would go up straight after a cohort in which most subjects, and at least two, had "
            f"{one}",
            "a step down would lead to an untried dose, and skip another above the starting dose",
            f"a subject who was given the wrong dose has {one}",
            f"an outcome is corrected to {one}, with which some cohort would have opened lower",
            f"a site takes back {one}, or makes a correction that raises the next dose",
        ]
    )
    yield (
        "A review lasts until a person rules on it, or the statistician corrects its cause. An expansion is "
        "suspended, until it is set again, above a dose that the trial steps down to, and at or above a dose "
        "whose outcomes lead down."
    )


def _stopping(design: "WrittenOptions") -> Iterator[Block]:
    ends = [f"the trial has {counted(design.max_subjects)}, not counting any who are not evaluable"]
    if most := design.max_subjects_per_dose:
        ends.append(f"the next dose already has {counted(most)}, and no outcome is pending")
    if enough := design.stop_on_stay:
        ends.append(
            f"the design stays at the current dose after a cohort, that dose has at least {counted(enough)}, "
            "and no outcome is pending"
        )
    ends += design.protocol_ends()
    if design.bars_doses:
        ends.append("the lowest dose is barred")
    if len(ends) == 1:
        yield f"Enrolment ends when {ends[0]}."
    else:
        yield "Enrolment ends as soon as:"
        yield Items.of_clauses(ends)


def _departures(design: "WrittenOptions") -> Iterator[Block]:
    yield (
        f"A subject who is not evaluable does not count, and is replaced. If {design.an_outcome} is reported "
        "for such a subject, enrolment waits for review."
    )
    yield (
        "A subject who is given another dose than the one allocated counts at the dose given, and is "
        "replaced in their cohort, within the maximum sample size. The trial goes on from the dose that was "
        "allocated."
    )
    yield (
        "A correction is recorded with its reason, and later decisions use the corrected data. If those "
        "would have opened the current cohort at a lower dose and it has places left, enrolment waits for "
        "review."
    )
    if not (design.weighs or getattr(design, "needs_efficacy", False)):
        yield Reading(
            "Once the design has called for a de-escalation, that stands until the next cohort opens, a "
            "person chooses the dose, or a correction removes its cause."
        )
    yield Reading("A subject who got the wrong dose holds up enrolment only once their cohort has ended.")

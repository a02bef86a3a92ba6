"""Taking away a toxicity takes two people."""

from .ledger import NO_LIMIT, Owed


def _stood_before(seen):
    return seen.was.named or NO_LIMIT


def a_toxicity_is_taken_away(seen):
    for old, new in seen.change.pairs if seen.now.of_toxicity else ():
        about = frozenset({old.number})
        if old.toxic and not new.counts:
            yield Owed(f"{old.name} had a toxicity and was set aside", _stood_before(seen), about)
        elif old.outcome == 1 != new.outcome and not seen.change.by_statistician:
            yield Owed(f"an EDC took away the toxicity of {old.name}", _stood_before(seen), about)


def what_was_taken_back_comes_again(seen):
    """With no reason, as a late repeat would."""
    for old, new in seen.change.pairs if seen.now.of_toxicity and not seen.body.get("reason") else ():
        sent = {
            (field, getattr(new, field))
            for field in ("outcome", "days")
            if getattr(new, field) != getattr(old, field)
        }
        if (sent - {("outcome", 1), ("outcome", None)}) & old.taken_back and old.pending:
            yield Owed(
                f"what was taken back of {old.name} came again", _stood_before(seen), frozenset({old.number})
            )


def an_edcs_correction_raises_no_dose(seen):
    change, was, dose = seen.change, seen.was.named, seen.offer.named
    if change.corrected and not (change.by_statistician or change.added) and seen.now.of_toxicity:
        only_corrects = len(change.corrected) == len(change.pairs)
        if only_corrects and was and dose and dose > was:
            yield f"an EDC's correction raised the dose from {was} to {dose}"


def a_subject_belongs_to_one_site(seen):
    subject = seen.path == "/allocations" and seen.before.find(seen.body["subject_id"])
    if not subject or subject.voided or not subject.site:
        return
    if (
        seen.body.get("site", subject.site) != subject.site
        and seen.step["answer"].get("problem") != "site-mismatch"
    ):
        yield f"another site asked for {subject.name} of {subject.site}, and got {seen.step['status']}"


DUTIES = [a_toxicity_is_taken_away, what_was_taken_back_comes_again]
CHECKS = [an_edcs_correction_raises_no_dose, a_subject_belongs_to_one_site]

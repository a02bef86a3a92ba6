"""The corrections to an escalation trial's subjects, as its concerns are told of them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from ..designs.history import Correction, CorrectionKind
from .subjects import Subject

_FACTS = ("outcome", "efficacy", "follow_up_days", "evaluable", "voided", "dose_given", "counts_as")


@dataclass(frozen=True)
class Change:
    at: int
    was: Subject
    now: Subject
    by_site: bool
    """Or by an import or a connector."""
    is_repeat: bool = False
    """It brings back a clean outcome or a follow-up that was taken back, and nobody has said why."""

    @property
    def kind(self) -> CorrectionKind:
        was, now = self.was, self.now
        if self.is_repeat:
            return "sent again"
        if was.outcome == 1 != now.outcome:
            return "removed"
        is_as_before = was.outcome == 1 and was.counts and was.dose_given == now.dose_given
        return "added" if now.outcome == 1 and now.counts and not is_as_before else "other"

    @property
    def fills_a_gap(self) -> bool:
        """It gives an outcome in place of one that was withdrawn, and so overwrites nothing."""
        return any(getattr(self.was, name) is None for name in self._changed() if name in _FACTS[:2])

    def _changed(self) -> list[str]:
        return [name for name in _FACTS if getattr(self.was, name) != getattr(self.now, name)]

    def told(self, today: Subject) -> Correction:
        stands = any(getattr(self.was, name) != getattr(today, name) for name in self._changed())
        return Correction(self.at, today.first_event, today.subject_id, self.kind, self.by_site, stands)


def undone(corrections: Iterable[tuple[int, Subject]], subjects: list[Subject]) -> list[Subject]:
    """Those of the subjects who were corrected, as they would be otherwise.

    Each correction is its event, and the subject before it. A first outcome, or more follow-up, is none.
    """
    earlier: dict[int, Subject] = {}
    for _, was in sorted(corrections, key=lambda each: -each[0]):
        now = subjects[was.sequence - 1]
        outcome = was.outcome if was.outcome_event else now.outcome
        efficacy = was.efficacy if was.efficacy_event else earlier.get(was.sequence, now).efficacy
        days = max(was.follow_up_days or 0, now.follow_up_days or 0)
        earlier[was.sequence] = replace(was, outcome=outcome, efficacy=efficacy, follow_up_days=days)
    return list(earlier.values())

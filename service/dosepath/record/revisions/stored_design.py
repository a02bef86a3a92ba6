"""A design's options as its event has them. One that 1.0.0 lacked has the value that switches it off."""

import math
from typing import Any

from ..published import PublishedRule


class StoredDesign:
    def __init__(self, stored: dict[str, Any], rule: PublishedRule) -> None:
        self.rule = rule
        self.kind: str = stored["kind"]
        self.escalates = not self.kind.startswith("emax_")
        self.needs_efficacy = self.kind == "boin12"
        self.doses: list[float] = stored["doses"]
        self._levels = {dose: level for level, dose in enumerate(self.doses)}
        self.max_subjects: int = stored["max_subjects"]

        self.target: float = stored.get("target", 0)
        self.start_level = self.level(stored.get("start_dose") or self.doses[0])
        self.cohort_size: int = stored.get("cohort_size", 1)
        self.first_cohort_size: int = stored.get("first_cohort_size") or self.cohort_size
        self.max_subjects_per_dose: float = stored.get("max_subjects_per_dose") or math.inf
        self.stop_on_stay: float = stored.get("stop_on_stay") or math.inf
        self.max_pending: float = stored.get("max_pending") or math.inf
        self.titration: bool = stored.get("titration", False)
        self.holds = stored.get("while_pending") == "hold"
        self.weighs = stored.get("while_pending") == "weigh"
        self.assessment_days: float | None = stored.get("assessment_days")
        self.min_follow_up_share: float = stored.get("min_follow_up_share", 0)
        self.sentinel_subjects: int = stored.get("sentinel_subjects") or 0
        self.sentinel_days: float | None = stored.get("sentinel_days")
        self.approval: str = stored.get("approval", "none")
        self.backfill_per_dose: int | None = (stored.get("backfill") or {}).get("max_per_dose")

        self.strata: list[str] = stored.get("strata") or []
        self.interim_outcomes: int = stored.get("interim_outcomes", 0)
        self.adapt_from: int = stored.get("adapt_from", 0)
        futility = stored.get("futility") or {}
        self.futility_cutoff: float | None = futility.get("cutoff")
        self.futility_binds: bool = futility.get("binding", True)

    def has_dose(self, dose: float) -> bool:
        return any(math.isclose(dose, each) for each in self.doses)

    def level(self, dose: float) -> int:
        """`ValueError` if it is none of the doses."""
        if dose in self._levels:
            return self._levels[dose]
        return [math.isclose(dose, each) for each in self.doses].index(True)

    def size_of_cohort(self, subjects_before: int) -> int:
        return self.cohort_size if subjects_before else self.first_cohort_size

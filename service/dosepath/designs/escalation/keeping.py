"""A dose that the design has said, and that later outcomes may not raise."""

from dataclasses import replace

from ..history import NO_COHORT, Situation, roll_of
from ..rulings import Kept, Rulings
from .design import EscalationDesign
from .transitions import is_kept
from .walk import opening_level


def kept_after(
    design: EscalationDesign, situation: Situation, said: Kept | None, *, only_ones: bool, corrects: bool
) -> Kept | None:
    """What binds the next subject after one write. `situation` includes it, and `said` came before it."""
    kept, current = situation.rulings.kept, roll_of(situation.history).cohorts[-1].dose
    if said and is_kept(said.dose, current, only_ones) and not (kept and kept.dose == said.dose):
        kept = said
    if kept is None or not corrects or only_ones:
        return kept
    lowest = _lowest_said(design, situation, kept.known_at)
    return replace(kept, dose=max(kept.dose, lowest)) if lowest < current else None


def _lowest_said(design: EscalationDesign, situation: Situation, known_at: int) -> float:
    """The dose that the outcomes known then call for, now that they have been corrected."""
    then, roll = situation.known_at(known_at), roll_of(situation.history)
    doses = [design.doses[max(opening_level(design, then, then.history, len(roll.cohorts)), 0)]]
    if design.while_pending == "hold":  # it spoke after each report, and may have said so before this one
        since = int(roll.enrolled_at[roll.cohort != NO_COHORT].max(initial=0))
        unbound = replace(situation, rulings=Rulings(), closed=frozenset())
        for moment in {since, *(each for each in roll.reported_at.tolist() if since < each <= known_at)}:
            if (said := design.decide_walk(unbound.known_at(moment)).own_dose) is not None:
                doses.append(said)
    return min(doses)

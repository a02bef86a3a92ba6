"""Truths to start a simulation from."""

from collections.abc import Sequence

from scipy.special import expit, logit

from ...designs import Design
from ...designs.emax.design import EmaxDesign
from ...designs.escalation.design import EscalationDesign
from .designs import Document

_STEP = 0.7
"""In log odds: each dose has twice the odds of the one below."""
_LOWEST_ACCEPTABLE = 0.25


def uses_efficacy(design: Design) -> bool:
    return isinstance(design, EscalationDesign) and (design.needs_efficacy or design.backfills is not None)


def suggested_truths(designs: Sequence[Design]) -> list[Document]:
    """For the first of the designs. What is at its default is left out."""
    design = designs[0]
    if isinstance(design, EmaxDesign):
        return _curves(design)
    assert isinstance(design, EscalationDesign)
    levels = range(len(design.doses))
    names = {level: f"{design.label(level)[:100]} at the target" for level in levels}
    names[-1] = "All too toxic" if design.counts_toxicities else "All above the target"
    truths = [{"name": name, "rates": _rising(design.target, at, levels)} for at, name in names.items()]
    if not (user := next(filter(uses_efficacy, designs), None)):
        return truths
    least = getattr(user, "min_efficacy", _LOWEST_ACCEPTABLE)
    good, poor, top = least + 0.4 * (1 - least), round(least / 3, 2), levels[-1]
    plateau = _rising(good, top // 2, [min(level, top // 2) for level in levels])
    return [
        *(
            each | {"efficacy_rates": _rising(good, at, levels)}
            for at, each in zip(names, truths, strict=True)
        ),
        truths[top] | {"name": "Efficacy levels off", "efficacy_rates": plateau},
        truths[top] | {"name": "No dose works", "efficacy_rates": [poor] * len(levels)},
    ]


def _rising(rate: float, at: int, levels: Sequence[int]) -> list[float]:
    digits = 2 if 0.05 <= rate <= 0.95 and round(rate, 2) == round(rate, 9) else 3
    return [round(float(expit(logit(rate) + _STEP * (level - at))), digits) for level in levels]


def _curves(design: EmaxDesign) -> list[Document]:
    """Overall gains are weighted by the prior, in which the flat curve has no part."""
    curves = [
        {
            "name": each.name,
            "weight": each.probability,
            "emax": each.emax,
            "ed50": each.ed50,
            "hill": each.hill,
        }
        for each in design.scenarios
    ]
    if all(each["name"] != "No effect" for each in curves):
        curves.append({"name": "No effect", "weight": 0, "emax": 0, "ed50": design.doses[-1] / 2})
    return [
        {key: value for key, value in each.items() if (key, value) not in (("weight", 1), ("hill", 1))}
        | {"sigma": design.sigma}
        for each in curves
    ]

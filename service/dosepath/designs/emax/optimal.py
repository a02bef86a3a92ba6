"""The optimal design under the prior, with its certificate."""

import numpy as np
from pydantic import BaseModel, Field

from .allocation import round_counts
from .design import EmaxDesign, too_few_arms


class OptimalDesign(BaseModel):
    weights: list[float] = Field(description="Per arm.")
    counts: list[int] = Field(description="The weights rounded to max_subjects.")
    efficiency: float = Field(description="Against the balanced design.")
    efficiency_bound: float = Field(description="By the equivalence theorem, no design is more efficient.")
    scenario_efficiencies: list[float]
    warnings: list[str]


def optimal_design(design: EmaxDesign) -> OptimalDesign:
    optimum = design.optimum(design.max_subjects, np.zeros((len(design.doses), 1)), design.open_arms())
    scorer = design.scorer
    scores = scorer.scores(optimum.weights)[:, 0]
    score = scores[design.prior > 0].min() if design.aggregate == "maximin" else design.prior @ scores
    counts = round_counts(optimum.weights, design.max_subjects)[:, 0].tolist()
    return OptimalDesign(
        weights=optimum.weights[:, 0].tolist(),
        counts=counts,
        efficiency=float(scorer.efficiency(score)),
        efficiency_bound=float(scorer.efficiency(np.maximum(optimum.bound[0], score))),
        scenario_efficiencies=scorer.efficiency(scores).tolist(),
        warnings=too_few_arms(counts),
    )

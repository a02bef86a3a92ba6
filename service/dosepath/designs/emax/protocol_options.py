"""What a protocol says of the options that all Emax designs share."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..base import CONFIDENCE_LEVEL
from ..phrases import counted, figure, listed, percent
from ..protocol import Block, Grid, Part, Reading, Reference, Topic

if TYPE_CHECKING:
    from .design import EmaxDesign

MILLER = Reference(
    "Miller, Guilbaud and Dette (2007), as applied in “When is an adaptive design useful in clinical "
    "dose-finding trials?”"
)
BLOCK_URN = Reference(
    "Zhao W, Weng Y (2011). Block urn design: a new randomization algorithm for sequential trials with two "
    "or more treatments and balanced or unbalanced allocation. Contemporary Clinical Trials 32:953–961."
)
MASS_WEIGHTED_URN = Reference(
    "Zhao W (2015). Mass weighted urn design: a new randomization algorithm for unequal allocations. "
    "Contemporary Clinical Trials 43:209–216."
)


def shared_parts(design: "EmaxDesign") -> Iterator[Part]:
    yield Part(
        Topic.OVERVIEW,
        f"The trial estimates the dose-response curve of a continuous outcome, in which a "
        f"{'higher' if design.sign > 0 else 'lower'} value is better. The least effect over placebo that is "
        f"clinically relevant is {'an increase' if design.sign > 0 else 'a decrease'} of "
        f"{figure(design.delta)}, and the target dose is the lowest that reaches it.",
    )
    yield Part(
        Topic.ARMS,
        f"Up to {counted(design.max_subjects)} are allocated to {len(design.doses)} arms: placebo, and doses "
        f"of {design.spell_doses(design.doses[1:])}.",
    )
    yield Part(Topic.MODEL, *_model(design))
    yield Part(Topic.RANDOMISATION, *_randomisation(design))
    yield Part(
        Topic.DEPARTURES,
        "A subject who is not evaluable keeps their place in the counts, has no outcome, and is not "
        "replaced.",
        "A subject who is given another arm's dose counts on the arm given. Their allocation, like one that "
        "is voided, keeps its place in the random order, so that it does not reveal the next. The place is "
        "made up at a random point in the later half of what is left of the trial.",
        "A correction is recorded with its reason, and later decisions use the corrected data. The trial "
        "statistician can close an arm, after which the remaining subjects are planned again, choose one "
        "subject's arm, or pause or close the trial. Each is kept in the audit trail with its reason. "
        "Enrolment stops if only placebo is left open.",
    )
    yield Part(Topic.ANALYSIS, *_analysis(design))


def _model(design: "EmaxDesign") -> Iterator[Block]:
    yield (
        "The outcome at dose x is taken to be normal, with the mean E0 + Emax·x^h / (ED50^h + x^h) of the "
        "sigmoid Emax model, where h is the Hill coefficient. The standard deviation is expected to be "
        f"{figure(design.sigma)}. The prior is a set of scenarios, each a curve with a probability."
    )
    yield Grid(
        "Dose-response scenarios",
        [
            "Scenario",
            "Prior probability",
            "Emax",
            "ED50",
            "Hill coefficient",
            f"Effect at {design.label(-1)}",
        ],
        [
            [
                each.name or "",
                *map(figure, (each.probability, each.emax)),
                design.spell_dose(each.ed50),
                figure(each.hill),
                figure(effect, 3),
            ]
            for each, effect in zip(design.scenarios, design.effects[:, -1].tolist(), strict=True)
        ],
    )
    yield "The outcomes update these probabilities by Bayes' rule, " + (
        "with the standard deviation taken as known."
        if design.sigma_known
        else "with the standard deviation taken from the outcomes, and not from its expected value."
    )
    yield Reading(
        "In updating the scenarios' probabilities, the placebo mean E0 is integrated out under a flat prior."
    )


def criterion(design: "EmaxDesign") -> Iterator[Block]:
    measure = {
        "effect_variance": (
            "the variance of the estimated effect over placebo, averaged over the doses with a relevant "
            "effect (Miller et al. 2007), or taken at the highest dose if there are none"
        ),
        "target_dose": "the variance of the estimate of the target dose",
        "d_optimal": "the fourth root of the determinant of the information matrix (D-optimality)",
    }[design.criterion]
    mean = "geometric mean" if design.criterion == "d_optimal" else "mean"
    aim = f"the {mean} of the scenarios' efficiencies, weighted by their probabilities"
    yield (
        f"Under each scenario, an allocation's efficiency against equal allocation is measured by {measure}. "
        f"The planned allocation maximises {aim if design.aggregate == 'mean' else 'the lowest efficiency'}."
    )
    if design.min_weight:
        yield f"Every arm gets at least {percent(design.min_weight)} of the subjects, rounded down."
    if design.criterion == "effect_variance":
        yield MILLER
    if design.criterion == "target_dose":
        yield Reading(
            "In a scenario in which no dose reaches the relevant effect, the criterion is the variance of "
            "the effect at the highest dose."
        )


def planned_allocation(design: "EmaxDesign") -> Grid:
    *early, whole = design.starting_plan.counts[1:]
    return Grid(
        "Planned subjects per arm",
        [
            "Arm",
            *(f"First {figure(sum(each))}" for each in early),
            f"All {figure(design.max_subjects)}",
            "Share, %",
        ],
        [
            [design.arm_name(arm), *map(figure, counts), f"{100 * counts[-1] / design.max_subjects:.1f}"]
            for arm, counts in enumerate(zip(*early, whole, strict=True))
        ],
        "The last two columns hold only if the trial never adapts." if early else "",
    )


def _randomisation(design: "EmaxDesign") -> Iterator[Block]:
    if design.order == "urn":
        yield (
            "Planned places are drawn from an urn that is three rounds deep, so that the arms stay close to "
            "their planned shares while the next arm is seldom certain. With equal shares this is the block "
            "urn design (Zhao and Weng 2011)."
        )
        yield from (BLOCK_URN, MASS_WEIGHTED_URN)
        yield Reading(
            "With unequal shares, balls return to the urn in fractions, as in the mass-weighted urn (Zhao "
            "2015)."
        )
    elif design.strata:
        yield (
            "Planned places are drawn from an urn that is one round deep. With equal shares this gives "
            "permuted blocks."
        )
    else:
        yield (
            "Planned places are filled in a random order that spreads each arm evenly over time: an arm with "
            "q places has one at a random point in each of q equal parts."
        )
    if design.strata:
        yield (
            f"Randomisation is stratified, with the {'strata' if design.strata[1:] else 'stratum'} "
            f"{listed(f'“{name}”' for name in design.strata)}. Each has its own urn and follows the planned "
            "shares. An arm's balls are weighted by the share of its places that the trial has left, so the "
            "trial as a whole meets its planned counts, and a stratum's last subjects may depart from its "
            "shares."
        )
    if design.stratum_shares:
        yield f"The strata's expected shares are {listed(map(percent, design.stratum_shares))}."
    yield "Random numbers come from the trial's seed and a counter, so each allocation can be verified."


def _analysis(design: "EmaxDesign") -> Iterator[Block]:
    prior, bounds = design.shape_prior, design.fit_bounds
    assert bounds.ed50
    yield (
        "The effect of each dose over placebo, the probability that it is clinically relevant and the target "
        "dose are estimated by a Bayesian fit of the sigmoid Emax model. The priors are flat on E0, on the "
        "effect at the highest dose and on the log of the standard deviation. ED50 is log-normal, with "
        f"median {design.spell_dose(prior.ed50 or design.doses[-1] / 2)} and a standard deviation of "
        f"{figure(prior.ed50_sd)} on the log scale. The Hill coefficient is log-normal, with median "
        f"{figure(prior.hill)} and a standard deviation of {figure(prior.hill_sd)} on the log scale. The "
        "scenarios play no part in this estimate."
    )
    yield (
        f"The model is also fitted by least squares, with ED50 between {design.spell_doses(bounds.ed50)} and "
        f"the Hill coefficient between {listed(map(figure, bounds.hill))}, and with profile-likelihood "
        f"intervals for the effects. Intervals are at the {percent(CONFIDENCE_LEVEL)} level, unless the "
        "analysis plan sets another."
    )
    yield Reading(
        "The source of the method gives no bounds for the least-squares fit. Those stated here are this "
        "design's own."
    )
    yield (
        "A dose-response trend is tested by the largest t statistic of the scenarios' optimal contrasts, "
        "one-sided. Its critical value is simulated under a flat curve. "
        + design.protocol_critical_value()
        + (" Neither the estimates nor the test adjust for the strata." if design.strata else "")
    )

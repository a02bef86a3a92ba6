"""Pending subjects counted by their follow-up, against hand arithmetic. The window is 100 days."""

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import integrate, stats

from dosepath.designs import Observation, Situation
from tests.support.designs import ESCALATION_KINDS, design

WEIGH = {"while_pending": "weigh", "assessment_days": 100, "cohort_size": 3}
WEIGHING = {"boin", "crm", "sibd", "mnd", "keyboard", "mtpi"}


def decide(kind, text, **options):
    """From "1:N,N,N 2:T,N,40": a level, then an outcome or a pending subject's days for each subject."""
    chosen = design(kind, **WEIGH | options)
    history = [
        Observation(dose=chosen.doses[int(word[0]) - 1], **_news(news))
        for word in text.split()
        for news in word[2:].split(",")
    ]
    return chosen.decide(Situation(chosen.read_history(history)))


def _news(news):
    return {"outcome": int(news == "T")} if news in "NT" else {"follow_up_days": float(news)}


def gist(decision):
    return decision.dose or decision.details.stop_reason or decision.details.wait_reason


@pytest.mark.parametrize(
    ("history", "expected"),
    [
        ("2:N,N,0", 40),  # o = 0.15 / 2.85, so the imputed rate is 0.018
        ("2:N,90,90", "pending"),
        ("2:T,N,87", 10),  # o = 1.15 / 1.85, and (1 + 0.13 o) / 3 = 0.3603 is past 0.3585
        ("2:T,N,88", 20),  # 0.3582
        ("2:T,T,0", 10),
        ("2:T,T,N,0,0,0", 10),  # 2 of 6 is below the boundary, but the imputed rate is 0.91
        ("2:T,T,T,0,0,0", 10),  # 3 of 6 goes down whatever comes
        ("2:T,N,N,N,N,0", 40),  # o = 1.15 / 4.85, so 0.206
        ("1:T,N,50", "pending"),  # down from the lowest dose
        ("1:T,T,T,0", "overdose"),  # 3 of 4
        ("1:N,N,N 2:T,T,T,T,0,0 1:0", 10),
        ("1:N,N,50 2:T,0", 20),  # the cohort goes on
    ],
)
def test_tite_boin(history, expected):
    assert gist(decide("boin", history)) == expected


def test_a_bar_at_an_earlier_dose_acts_at_once_and_counts_the_pending():
    assert gist(decide("boin", "2:T,T,T 3:0")) == 10
    assert gist(decide("boin", "2:T,T,T,0,0,0 3:0")) == 40  # 3 of 6 bars nothing


def test_a_sentence_says_what_the_pending_counted_for():
    reason = decide("boin", "2:T,N,88").reason
    assert "the imputed rate 0.358" in reason and "1 pending subject there counted as 0.88" in reason


@pytest.mark.parametrize(
    ("history", "options", "ending"),
    [
        ("2:N,90,90", {}, "after one outcome,"),
        ("2:0,0,0", {}, "after 2 outcomes,"),
        ("1:T,N,79", {}, "after 9 more days of follow-up, or one outcome,"),
        ("2:N,N,15", {"min_follow_up_share": 0.25}, "after 10 more days of follow-up, or one outcome,"),
        ("1:4", {"sentinel_subjects": 1, "sentinel_days": 7}, "after 3 more days of follow-up, or one"),
    ],
)
def test_a_wait_says_what_would_end_it(history, options, ending):
    assert ending in decide("boin", history, **options).reason


@pytest.mark.parametrize("pending", ["wait", "weigh"])
def test_a_sentinel_releases_the_cohort_after_sentinel_days(pending):
    options = {"sentinel_subjects": 1, "sentinel_days": 7, "while_pending": pending}
    assert [gist(decide("boin", f"1:{days}", **options)) for days in (6.9, 7)] == ["sentinel", 10]


@pytest.mark.parametrize(
    ("history", "expected"),
    [
        ("2:0,0,0", "pending"),
        ("2:N,50,50", "pending"),  # it would go up, with most pending
        ("2:N,N,0", 40),
        ("2:T,50,50", 10),  # 1 of 2
        ("2:T,N,100", 10),  # 1 of 3 is above 0.33
        ("2:N,N,T,60,0,0", 20),  # 1 of 3.6 is below it, but the window holds the 1
    ],
)
def test_mnd_counts_a_pending_subject_as_their_share(history, expected):
    assert gist(decide("mnd", history)) == expected


def test_sibd_adds_the_shares_to_its_subjects():
    rates = decide("sibd", "2:T,N,50", prior_modes=[0.05, 0.15, 0.6, 0.7]).details.rates
    assert rates[1] == pytest.approx((1 + 2 * 0.15) / (2.5 + 2))


def test_tite_crm_agrees_with_adaptive_quadrature():
    def density(beta):
        low, high = 0.08 ** np.exp(beta), 0.18 ** np.exp(beta)
        likelihood = (1 - low) ** 2 * (1 - 0.9 * low) * high * (1 - 0.4 * high) * (1 - high)
        return likelihood * stats.norm.pdf(beta, scale=1.34**0.5)

    mean = integrate.quad(lambda beta: beta * density(beta), -9, 9)[0] / integrate.quad(density, -9, 9)[0]
    found = decide("crm", "1:N,N,90 2:T,40,250").details.rates  # follow-up past the window counts as 1
    assert found == pytest.approx(np.array([0.08, 0.18, 0.33, 0.5]) ** np.exp(mean), abs=1e-7)


@pytest.mark.parametrize("kind", sorted(set(ESCALATION_KINDS) - WEIGHING))
def test_other_designs_refuse_to_weigh_by_name(kind):
    with pytest.raises(ValidationError, match=f"{kind} cannot weigh"):
        design(kind, while_pending="weigh", assessment_days=28)


@pytest.mark.parametrize(
    ("options", "fix"),
    [
        ({"while_pending": "weigh"}, "weigh measures follow-up"),
        ({"sentinel_subjects": 1, "sentinel_days": 3}, "sentinel_days measures"),
        ({"assessment_days": 28, "sentinel_days": 3}, "leave sentinel_days out"),
        ({"assessment_days": 2, "sentinel_subjects": 1, "sentinel_days": 3}, "at most assessment_days"),
        ({"max_pending_share": 0.3}, "weigh"),
    ],
)
def test_options_of_time_that_would_do_nothing_are_refused(options, fix):
    with pytest.raises(ValidationError, match=fix):
        design("boin", **options)


def test_a_calculation_warns_of_a_clean_outcome_short_of_the_window(calculator):
    def ask(path, outcome, days):
        history = [{"dose": 10, "outcome": 0}] * 2 + [
            {"dose": 10, "outcome": outcome, "follow_up_days": days}
        ]
        found = calculator.post(path, design=design("boin", **WEIGH).model_dump(), history=history)
        return found.get("decision", found)["warnings"]

    for path, days in (("/v1/decisions", 99), ("/v1/estimates", 0), ("/v1/pathways", 40)):
        assert (
            "1 subject has the outcome 0 with follow_up_days short of the window" in ask(path, "no", days)[0]
        )
    assert [ask("/v1/decisions", *each) for each in ((0, 100), (1, 40), (None, 40))] == [[], [], []]

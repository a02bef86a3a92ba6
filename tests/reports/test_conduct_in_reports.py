"""What a committee reads when a trial has left its script, and what a masked reader does not."""

import pytest
from scipy.stats import binomtest

from dosepath.reports.rates import exact_rate
from dosepath.reports.sentences import TELLINGS
from tests.reports.pages import HOSTILE, checked_page
from tests.support.arms import enrol, start_emax
from tests.support.scripts import DOSES, SECRET_DOSES, play, start


def read(trial):
    return checked_page(trial.get("/report"))


def top(trial):
    """All that comes before the first section."""
    return checked_page(trial.get("/report").partition("<h2>")[0])


def assert_shows(text, *expected):
    assert [each for each in expected if each not in text] == []


def eventful(api, doses=DOSES, **options):
    """It ends in a review, with an uncounted toxicity and a pending subject at a closed dose."""
    trial = start(api, "boin", doses=doses, approval="escalation", sentinel_subjects=1, **options)
    play(trial, f"1N 1NN approve:{doses[1]} 2P S4:out 2N 2NP", doses)
    trial.change("/doses-given", subject_id="S7", dose=17.25, counts_as=doses[0])
    play(trial, f"S7=N end approve:{doses[2]}x4 3T approve:{doses[2]} 3NNP", doses)
    play(trial, f"expand:{doses[1]}x4 +2NTN shut:{doses[2]}", doses)
    trial.amend(doses=[*doses[:4], 2000.5], max_subjects=36)
    play(trial, "S4=T", doses)
    return trial


@pytest.fixture(scope="module")
def open_trial(calculator):
    return eventful(calculator)


@pytest.mark.parametrize("role", ["statistician", "monitor", "site"])
def test_everyone_in_an_open_trial_sees_warnings_first_and_then_cohorts_and_expansions(open_trial, role):
    reader = open_trial.as_role(role)
    assert_shows(
        top(reader),
        "barred or closed|Subject S11|, 40 mg: This subject's dose has since been closed.",
        "Next: wait for review",
        "Subject S4|, 20 mg: This subject had a toxicity, which the design does not count",
    )
    assert_shows(
        read(reader),
        "1|10 mg|the design|S1 (sentinel), S2, S3|3 of 3|0 of 3|",
        "S4 (not evaluable), S5 (sentinel), S6, S7 (given 17.25 mg)|2 of 3, ended early|0 of 2|",
        "S8 (sentinel), S9, S10, S11|4 of 4|1 of 3, 1 pending|",
        "20 mg|4|1|3|1 of 3|0.33 (0.02 to 0.86)|",
        "Subject S7 was given 17.25 mg, and is counted at 10 mg.",
    )
    assert read(reader).count("does not count, as") == 1


def test_rulings_are_told_in_words_to_those_who_read_the_audit_trail(open_trial):
    assert_shows(
        read(open_trial.as_role("monitor")),
        "2|20 mg|approval, DOSEPATH_ADMIN_KEY (event 8)|",
        "Approval|Approved: 20 mg.|With toxicity then: 0 of 3 at 10 mg.|",
        "Subject S7 was given 17.25 mg and not 20 mg, counted as 10 mg.",
        "Cohort 2 ends with 2 subjects.",
        "Approval|Approved: 40 mg for a cohort of 4.|",
        "Under review: a sentinel at 40 mg had a toxicity.|",
        "Expansion|The expansion takes 4 subjects in all at 20 mg.|",
        "Design amended|Adds 2000.5 mg.|Drops 160 mg.|Maximum sample size: from 30 to 36.|DOSEPATH_ADMIN",
    )
    site = read(open_trial.as_role("site"))
    assert "2|20 mg|approval|" in site and "Because." not in site and "DOSEPATH_ADMIN_KEY" not in site


@pytest.mark.parametrize(
    ("script", "options", "expected"),
    [
        ("1P", {"sentinel_subjects": 1}, ["Next: wait for the sentinel|"]),
        ("1NNP", {}, ["Next: wait for outcomes|", "in this order: S3."]),
        (
            "1NNN",
            {"approval": "escalation"},
            ["Next: wait for approval (the design proposes 20 mg)|", "0 0 0|40 mg if approved|"],
        ),
        (
            "1NNN approve:10",
            {"approval": "escalation"},
            ["Approval|Approved: 10 mg.|The design proposed 20 mg.|"],
        ),
        ("", {"sentinel_subjects": 1}, ["|1|review (10 mg)|", "the path ends there"]),
        ("1TP", {"cohort_size": 5}, ["0 0 1 1 †|10 mg|", "1 1 1 1|stop (too toxic)|", "† If the 1s"]),
        ("1NNN 2TTT pause", {}, ["Once it is resumed: “Down to 10 mg", "20 mg|barred|"]),
        ("1NNN 2TTT override:20!", {}, ["20 mg, although it was barred as too toxic."]),
        ("1TT", {}, ["Warnings|Take care with the selected dose: 2 of 2"]),
        (
            "1TTT lift",
            {},
            [
                "No dose is selected.|The lowest dose is barred",
                "Stop recorded|Cause: the lowest dose is barred",
                "The stop is lifted.",
            ],
        ),
    ],
)
def test_a_report_says_why(calculator, script, options, expected):
    assert_shows(read(start(calculator, "boin", script, **options)), *expected)


def test_only_a_barred_or_closed_dose_is_urgent(calculator):
    trial = start(calculator, "boin", "1P")
    trial.change("/doses-given", subject_id="S1", dose=200, counts_as=10)
    assert "Warnings|Subject S1|, 200 mg:" in top(trial) and "still be taking" not in top(trial)


def test_a_kept_dose_is_the_designs_doing(calculator):
    trial = start(calculator, "boin", "1NNN 2TPP", while_pending="hold", overdose_control=None)
    play(trial, "S5=N S6=N")
    assert "Dose kept|The design had said 10 mg. Later outcomes do not raise that.|the design|" in read(trial)


def test_an_amendment_makes_no_sentinel_of_an_earlier_subject(calculator):
    trial = start(calculator, "boin", "1NNN")
    trial.amend(sentinel_subjects=1)
    play(trial, "2P")
    assert_shows(read(trial), "|S1, S2, S3|", "|S4 (sentinel)|", "Sentinel subjects: from none to 1.")


def futile(api, **options):
    futility = {"cutoff": 0.9, "binding": False}
    trial = start_emax(api, "emax_two_stage", sigma=2, max_subjects=16, futility=futility, **options)
    placebo = enrol(trial, 10, lambda dose, number: 45).index(0) + 1
    trial.change("/approvals")
    first, *others = trial.get()["design"]["scenarios"]
    trial.amend(scenarios=[first | {"ed50": 60}, *others])
    trial.change("/outcomes", subject_id=f"S{placebo}", value=450)
    return trial


def test_an_emax_report_has_futility_outliers_and_the_part_of_a_scenario_that_changed(calculator):
    trial = futile(calculator)
    assert_shows(top(trial), "0 mg, outcome 450: This outcome is more than 5 sigma", "Futility, which is not")
    assert_shows(
        read(trial),
        "Futility flagged|Cause: on 9 outcomes",
        "The data were reviewed, with no dose chosen.",
        "Design amended|Dose-response scenarios, “optimistic”, ED50: from 70 to 60.|DOSEPATH",
    )
    monitor = read(trial.as_role("monitor"))
    assert "5 sigma" in monitor
    assert [each for each in ("utility", "Approval", "optimistic") if each in monitor] == []


@pytest.mark.parametrize("conduct", [lambda api, **more: eventful(api, SECRET_DOSES, **more), futile])
def test_a_blinded_report_has_none_of_it(calculator, conduct):
    trial = conduct(calculator, blinded=True)
    secrets = [
        *map(str, SECRET_DOSES),
        *(title for kind, (title, _) in TELLINGS.items() if kind.listed_as in ("conduct", "consequence")),
        "17.25",
        "2000.5",
        " mg",
        "Because.",
        "Cohort",
    ]
    secrets += ["sentinel", "expansion", "approval", "for review", "propose", "barred", "since", "warning"]
    secrets += ["toxicity", "sigma", "futility", "selected", "counts as"]
    unblinded = read(trial)
    assert sum(each in unblinded for each in secrets) >= 8  # the search works
    for role in ("site", "monitor"):
        text = read(trial.as_role(role)).lower()
        assert [each for each in secrets if each.lower() in text] == []


def test_users_text_stays_text_in_warnings_cohorts_and_rulings(calculator):
    trial = calculator.trial("boin", sentinel_subjects=1, dose_unit=HOSTILE, outcome_name=HOSTILE)
    trial.allocate(HOSTILE)
    trial.change("/evaluability", subject_id=HOSTILE, evaluable=False)
    trial.outcome(HOSTILE, 1)
    assert f"(the design proposes 10 {HOSTILE})" in top(trial)
    trial.post("/approvals", dose=10, reason=HOSTILE, user=HOSTILE)
    trial.allocate("next")
    assert_shows(read(trial), f"approval, {HOSTILE} (event", f"{HOSTILE} (not evaluable), next (sentinel)")


@pytest.mark.parametrize(("ones", "known"), [(0, 4), (1, 3), (7, 20), (2, 2)])
def test_the_exact_interval_is_scipys(ones, known):
    rate = exact_rate(ones, known, 0.9)
    assert (rate.lower, rate.upper) == pytest.approx(binomtest(ones, known).proportion_ci(0.9))

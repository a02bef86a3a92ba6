"""Taking away a toxicity takes two people."""

import pytest

from tests.support.scripts import COUNTING, causes, play, proposed, says, start, subject

WEIGH = {"while_pending": "weigh", "assessment_days": 28}


@pytest.mark.parametrize("kind", [*COUNTING, "three_plus_three"])
def test_a_site_corrects_a_toxicity(calculator, kind):
    trial = start(calculator, kind, "1NNN 2NNN 3NTT")
    stood = says(trial)
    for name in ("S8", "S9"):
        trial.as_role("site").outcome(name, 0, reason="Typo.")
    assert subject(trial, "S9")["outcome"] == 0
    assert (says(trial), causes(trial), proposed(trial)) == ("review", {"removed_toxicity"}, stood)
    assert play(trial, "approve:80") == 80
    trial.assert_verifies()


def test_a_statistician_needs_nobody_else_and_can_undo_the_sites(calculator):
    assert says(start(calculator, "boin", "1NNN 2NNN 3NNT S9=N")) == 80
    trial = start(calculator, "boin", "1NNN 2NNN 3NNT")
    trial.as_role("site").outcome("S9", 0, reason="Typo.")
    assert play(trial, "S9=P") == "review"
    assert play(trial, "S9=T") == 40


@pytest.mark.parametrize("kind", COUNTING)
def test_a_stop_stays_until_it_is_lifted(api, kind):
    trial = start(api, kind, "1TTT", while_pending="hold")
    trial.as_role("site").change("/outcome-withdrawals", subject_id="S3")
    assert (says(trial), causes(trial)) == ("overdose", {"removed_toxicity"})
    assert play(trial, "S3=N S2=N") == "overdose"
    assert (play(trial, "lift"), proposed(trial)) == ("review", 10)
    assert play(trial, "approve:10") == 10
    trial.assert_verifies()


@pytest.mark.parametrize("kind", [*COUNTING, "three_plus_three"])
def test_an_old_file_counts_as_an_edc_whatever_its_key(api, kind):
    trial = start(api, kind, "1NNN")
    old = trial.export("csv")
    assert play(trial, "S1=T S2=T S3=T") == "overdose"
    trial.upload(old, reason="Weekly")
    assert (says(trial), subject(trial, "S1")["outcome"]) == ("overdose", 0)
    assert trial.get("/estimate")["selected_dose"] is None
    trial.assert_verifies()


@pytest.mark.parametrize("kind", ["boin", "mnd", "three_plus_three"])
@pytest.mark.parametrize("way", ["out", "void"])
def test_leaving_out_a_subject_who_had_a_toxicity(calculator, kind, way):
    trial = start(calculator, kind, f"1NNN 2NTT S6:{way}")
    assert (says(trial), causes(trial), proposed(trial)) == ("review", {"uncounted_toxicity"}, 10)
    assert says(start(calculator, kind, f"1TTT S3:{way}")) == "overdose"


def test_any_correction_by_an_edc_that_raises_the_dose(calculator):
    # 2 of 4 leads down. With a subject brought back in, 2 of 6 stays.
    trial = start(calculator, "boin", "1NNN 2TNN 2TNN S5:out S6:out")
    assert says(trial) == 10
    trial.upload("subject_id,outcome,evaluable\nS5,0,true\nS6,0,true\n", reason="Weekly.")
    assert (says(trial), causes(trial), proposed(trial)) == ("review", {"raising_correction"}, 10)


def test_new_outcomes_beside_a_harmless_correction_may_raise_it(calculator):
    trial = start(calculator, "boin", "1NNN 2PPP")
    trial.upload("subject_id,outcome,evaluable\nS1,0,false\nS4,0,\nS5,0,\nS6,0,\n", reason="Weekly.")
    assert says(trial) == 40


@pytest.mark.parametrize("kind", COUNTING)
def test_a_clean_outcome_that_was_withdrawn_comes_again(calculator, kind):
    trial = start(calculator, kind, "1NNN S3=P")
    trial.outcome("S3", 0)
    assert (says(trial), causes(trial), proposed(trial)) == ("review", {"repeated_report"}, 10)

    trial = start(calculator, kind, "1NNN S3=P")
    trial.as_role("site").outcome("S3", 0, reason="The day 28 visit has now taken place.")
    assert says(trial) == 20


@pytest.mark.parametrize("kind", ["boin", "crm", "sibd"])
def test_so_does_follow_up_that_was_shortened(calculator, kind):
    trial = start(calculator, kind, "1NPP", **WEIGH)
    site = trial.as_role("site")
    site.post("/follow-ups", subject_id="S2", days=26)
    site.change("/follow-ups", subject_id="S2", days=2)
    site.post("/follow-ups", subject_id="S2", days=9)
    assert causes(trial) == set()
    site.post("/follow-ups", subject_id="S2", days=26)
    assert (says(trial), causes(trial), proposed(trial)) == ("review", {"repeated_report"}, 10)


def test_a_correction_that_raises_the_dose_only_once_the_rest_is_known(calculator):
    # With three responses at 20 mg BOIN12 stays. With one, the untried 40 mg is the more desirable.
    trial = start(calculator, "boin12", "1nnn 2BEE")
    site = trial.as_role("site")
    assert says(trial) == 20
    for name in ("S5", "S6"):
        site.change("/outcome-withdrawals", subject_id=name, endpoint="efficacy")
    for name in ("S5", "S6"):
        site.outcome(name, 0, endpoint="efficacy")
    assert (says(trial), causes(trial), proposed(trial)) == ("review", {"raising_correction"}, 20)


def test_or_once_the_cohort_has_been_filled(calculator):
    assert says(start(calculator, "boin12", "1nnn 2BE 2n")) == 20
    trial = start(calculator, "boin12", "1nnn 2BE")
    trial.as_role("site").outcome("S4", 0, endpoint="efficacy", reason="Reread.")
    assert (play(trial, "2n"), causes(trial), proposed(trial)) == ("review", {"raising_correction"}, 20)


def test_or_that_ends_a_stop(calculator):
    trial = start(calculator, "boin12", "1nnn 2ttt 1nnn 1nnn", doses=[10, 20])
    assert says(trial) == "no_admissible_dose"
    trial.as_role("site").outcome("S1", 1, endpoint="efficacy", reason="Reread.")
    assert (says(trial), causes(trial)) == ("review", {"raising_correction"})


def test_a_site_cannot_lift_a_cap_by_taking_back_an_outcome_and_sending_it_again(calculator):
    prior = {"prior_modes": [0.05, 0.1, 0.15, 0.2, 0.3], "prior_precisions": [6] * 5}
    trial = start(calculator, "sibd", "1N 2PPP S3=N S4=N S2=T", cohort_size=1, while_pending="hold", **prior)
    site = trial.as_role("site")
    assert says(trial) == 20
    site.change("/outcome-withdrawals", subject_id="S4")
    site.outcome("S4", 0, reason="It was theirs after all.")
    assert (says(trial), proposed(trial)) == ("review", 20)


def test_an_old_outcome_does_not_clear_a_subject_who_was_allocated_again(calculator):
    trial = start(calculator, "boin", "1NNN S3:release S3:again")
    trial.outcome("S3", 0)
    assert (causes(trial), proposed(trial)) == ({"repeated_report"}, 10)


@pytest.mark.parametrize("blinded", [False, True])
def test_the_site_is_told_and_so_is_whoever_reads_the_estimate(calculator, blinded):
    trial = calculator.trial("boin", blinded=blinded)
    play(trial, "1NNN 2NTT close")
    (warning,) = trial.as_role("site").outcome("S5", 0, reason="Typo.")["warnings"]
    assert "taken back a toxicity of subject 'S5'" in warning
    assert "open review" in " ".join(trial.get("/estimate")["warnings"])
    assert (says(trial), causes(trial)) == ("trial_closed", {"removed_toxicity"})
    trial.change("/approvals", 409, dose=10)
    trial.change("/approvals")
    assert (causes(trial), trial.get("/estimate")["warnings"]) == (set(), [])
    trial.assert_verifies()

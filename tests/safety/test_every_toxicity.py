"""Every toxicity is seen, however fast a site enrols."""

import pytest

from tests.support.scripts import COUNTING, EVERY_KIND, causes, play, proposed, reviews, says, start

OF_TOXICITY = [kind for kind in EVERY_KIND if kind not in ("up_and_down", "narayana", "biased_coin")]
WEIGH = {"while_pending": "weigh", "assessment_days": 28}


def expansion(trial):
    """What a further subject of an expansion is told."""
    answer = trial.request("POST", "/allocations", json={"subject_id": "E", "purpose": "expansion"})
    return answer.json()["decision"]


@pytest.mark.parametrize("kind", [kind for kind in OF_TOXICITY if kind != "three_plus_three"])
@pytest.mark.parametrize("cohort", ["2N", "2PPP", "2NNN"])
def test_late_toxicities_below_mean_review_however_full_the_cohort(calculator, kind, cohort):
    trial = start(calculator, kind, f"1NNN {cohort} S1=T S2=T")
    assert (says(trial), proposed(trial)) == ("review", 10)
    assert "late_toxicity" in causes(trial)


@pytest.mark.parametrize("kind", ["boin", "mnd", "group_up_and_down"])
def test_the_proposal_is_what_the_rule_would_say_at_that_dose(calculator, kind):
    trial = start(calculator, kind, "1NNN 2NNN 3NNN 4NNN S8=T S9=T")
    assert proposed(trial) == 20
    assert play(trial, "approve:20") == 20


def test_and_never_above_that_dose(calculator):
    # 2 of 6 is above the target, and between BOIN's boundaries.
    trial = start(calculator, "boin", "1NNN 2TNN 2NNN 3NNN S8=T")
    assert (says(trial), proposed(trial)) == ("review", 20)


@pytest.mark.parametrize("kind", ["boin", "crm", "sibd", "mnd"])
def test_toxicities_in_an_expansion_below_count(calculator, kind):
    trial = start(calculator, kind, "1NNN 2NNN expand:10x4 +1TTTT", overdose_control=None)
    assert (says(trial), proposed(trial)) == ("review", 10)
    assert "4 of 7 subjects had a toxicity at 10 mg" in trial.get("/recommendation")["reason"]


def test_so_do_those_of_subjects_who_were_weighed(calculator):
    trial = start(calculator, "boin", "1NPP", **WEIGH, max_pending_share=1)
    for subject in ("S2", "S3"):
        trial.post("/follow-ups", subject_id=subject, days=25)
    assert play(trial, "2NNN S2=T") == 40
    assert (play(trial, "S3=T"), proposed(trial)) == ("review", 10)


def test_for_a_backfilled_subject_it_proposes_the_pooled_answer(calculator):
    # 2 of 6 at 10 mg says stay and 0 of 3 at 20 mg says up. Pooled, 2 of 9 is below 0.236, which is up.
    trial = start(calculator, "boin", "1EEE 2PPP *1NTT", backfill={"max_per_dose": 12})
    assert (says(trial), causes(trial), proposed(trial)) == ("review", {"late_toxicity"}, None)
    assert (play(trial, "S4=N S5=N S6=N"), proposed(trial)) == ("review", 40)


@pytest.mark.parametrize("kind", ["boin", "three_plus_three", "group_up_and_down"])
def test_a_correction_with_which_a_cohort_would_have_opened_lower(calculator, kind):
    trial = start(calculator, kind, "1NNN 2NNN 3NNN S2=T")
    assert (says(trial), causes(trial), proposed(trial)) == ("review", {"added_toxicity"}, 40)


def test_one_that_would_have_changed_no_cohort_needs_no_review(calculator):
    assert says(start(calculator, "boin", "1NNN override:10 1NNN 2NNN S1=T")) == 40
    assert says(start(calculator, "boin", "1NNN 2NNN S4=T")) == 20


@pytest.mark.parametrize("kind", OF_TOXICITY)
@pytest.mark.parametrize("news", ["S4@40 S4=T", "S4=T S4@40"])
def test_a_misdosed_subjects_toxicity_whichever_is_reported_first(calculator, kind, news):
    trial = start(calculator, kind, f"1NNN 2P {news}")
    assert (says(trial), causes(trial)) == ("review", {"misdosed_toxicity"})
    assert proposed(trial) <= 20


@pytest.mark.parametrize("kind", OF_TOXICITY)
def test_an_imported_toxicity_of_a_subject_who_does_not_count(calculator, kind):
    trial = start(calculator, kind, "1NNP")
    trial.upload("subject_id,outcome,evaluable\nS3,1,false\n", reason="Weekly.")
    assert (says(trial), causes(trial), proposed(trial)) == ("review", {"uncounted_toxicity"}, 10)


def test_a_review_that_is_approved_while_outcomes_are_pending_still_caps_the_dose(calculator):
    trial = start(calculator, "boin", "1NNN 2P S4:out 2PPP S4=T")
    assert trial.change("/approvals")["recommendation"]["details"]["wait_reason"] == "pending"
    assert play(trial, "S5=N S6=N S7=N") == 20
    trial.assert_verifies()


@pytest.mark.parametrize("kind", ["crm", "sibd", "mnd", "boin"])
def test_the_last_guard_asks_once_for_each_new_toxicity(calculator, kind):
    # P(rate > 0.3) is 1 − 0.3⁴ = 0.992 after 3 of 3.
    trial = start(calculator, kind, "1T 1T", cohort_size=1, overdose_control=None)
    assert says(trial) == 10
    assert (play(trial, "1T"), causes(trial), proposed(trial)) == ("review", {"last_guard"}, 10)
    assert play(trial, "approve:10") == 10
    assert "3 of 3 subjects" in trial.get("/recommendation")["warnings"][0]
    assert play(trial, "1T") == "review"
    assert play(trial, "approve:10 1N") == 10


def test_an_approval_of_a_lower_dose_has_not_seen_to_it(calculator):
    options = {"approval": "cohort", "overdose_control": None}
    trial = start(calculator, "boin", "1NNN approve:20 2TTT approve:10 1NNN", **options)
    assert (says(trial), causes(trial), proposed(trial)) == ("review", {"last_guard"}, 20)


@pytest.mark.parametrize("kind", ["sibd", "mnd", "biased_coin", "up_and_down"])
def test_a_study_of_responses_waits_for_nobody(calculator, kind):
    trial = start(calculator, kind, target=0.5, overdose_control=None, cohort_size=1)
    trial.treat("0001111111111")
    trial.as_role("site").outcome("S13", 0, reason="Typo.")
    assert play(trial, "S1=T S2=T S12:out") in (10, 20)


@pytest.mark.parametrize("kind", ["boin", "crm", "mnd"])
def test_any_toxicity_ends_titration(calculator, kind):
    trial = start(calculator, kind, "1N 2P S2:out S2=T approve:20 2N", titration=True)
    assert says(trial) == 20


@pytest.mark.parametrize("kind", ["boin", "mnd", "group_up_and_down"])
@pytest.mark.parametrize("cohort", ["TTN", "TTP"])
def test_an_expansion_is_suspended_once_the_rule_says_down(api, kind, cohort):
    trial = start(api, kind, "1NNN 2TNN", overdose_control=None)
    play(trial, f"expand:20x10 override:20 2{cohort}")
    assert expansion(trial)["details"]["stop_reason"] == "no_expansion_place"
    assert "suspended" in expansion(trial)["reason"]
    assert trial.get()["expansions"][0]["suspended"]

    play(trial, "expand:20x10")
    assert expansion(trial)["dose"] == 20
    trial.assert_verifies()


@pytest.mark.parametrize("kind", COUNTING)
def test_and_above_a_dose_that_a_ruling_has_stepped_down_to(calculator, kind):
    trial = start(calculator, kind, "1NNN 2NNN expand:10x2 expand:20x2 override:10")
    trial.change("/overrides", dose=None)
    assert play(trial, "+1NN") == 40
    assert "stepped down to 10 mg" in expansion(trial)["reason"]


def test_and_after_the_cohorts_have_ended(calculator):
    trial = start(calculator, "boin", "1NNN 2TNN expand:20x10 +2NT", max_subjects=6)
    assert (reviews(trial), expansion(trial)["details"]["stop_reason"]) == ([], "no_expansion_place")


@pytest.mark.parametrize(("kind", "script"), [("boin12", "1nnn 2nnn"), ("crm", "1NNN 2NNN")])
def test_and_at_the_lowest_dose_under_a_rule_that_cannot_go_below_it(calculator, kind, script):
    trial = start(calculator, kind, f"{script} expand:10x9 S1=T S2=T", max_subjects=6)
    assert trial.get()["expansions"][0]["suspended"] == "the outcomes at 10 mg have called for a step down"


def test_a_full_expansion_that_proves_toxic_gets_a_warning(calculator):
    trial = start(calculator, "boin", "1NNN 2NNN expand:20x3 +2TTT", max_subjects=6)
    assert "In the expansion at 20 mg, 3 of 3 subjects" in " ".join(trial.get()["warnings"])


def test_the_estimate_tells_what_it_leaves_out_at_the_selected_dose(calculator):
    trial = start(calculator, "boin", "1NNN 2P S4:out S4=T approve:20 2NNN expand:20x6 +2TT", max_subjects=6)
    estimate = trial.get("/estimate")
    uncounted, suspended = estimate["warnings"]
    assert (estimate["selected_dose"], "1 further subject" in uncounted, "suspended" in suspended) == (
        20,
        True,
        True,
    )


def test_a_sentence_tells_of_all_a_doses_subjects(calculator):
    trial = start(calculator, "boin", "1NNN expand:10x3 +1NNT")
    assert "With its expansion, 1 of 6 subjects had a toxicity" in trial.get("/recommendation")["reason"]
    trial = start(calculator, "boin", "1NNP S3:out S3=T approve:10 1N")
    assert "1 further subject whom the design does not count" in trial.get("/recommendation")["reason"]

"""Whole trials that a site and a statistician run by the console's forms, beside the API."""

import pytest

from tests.support.console import Person
from tests.support.scripts import causes, events, play, reviews, says, start


class Desk:
    def __init__(self, trial, role):
        self.person, self.path = Person(trial.http, trial.key_for(role)), f"/trials/{trial.id}"

    def preview(self, action, status=200, **values):
        query = {"subject_id": values["subject_id"]} if action != "enrol" and "subject_id" in values else {}
        return self.person.open(f"{self.path}/{action}", **query).send("Continue", status, **values)

    def do(self, action, **values):
        return self.preview(action, **values).send("Confirm")

    def treat(self, first, outcomes):
        for number, value in enumerate(outcomes, first):
            self.do("enrol", subject_id=f"S{number}")
            self.do("outcome", subject_id=f"S{number}", value=value)


@pytest.mark.parametrize("kind", ["sibd", "mnd", "boin"])
def test_an_escalation_through_a_sites_correction_and_its_review(api, kind):
    trial = start(api, kind, max_subjects=9)
    site, statistician = Desk(trial, "site"), Desk(trial, "statistician")
    site.treat(1, "000011")
    assert says(trial) == 10

    preview = site.preview("outcome", subject_id="S6", value="0", reason="Typo.")
    assert "Enrolment waits for review" in preview.text
    assert says(trial) == 10
    preview.send("Confirm")
    assert causes(trial) == {"removed_toxicity"}
    site.person.open(f"{site.path}/enrol", 409)

    refused = statistician.preview("approve", 409, dose="20.0", reason="Meeting 2.")
    assert "have each of them ticked" in refused.fault_at("reviews")
    statistician.do(
        "approve", dose="20.0", reviews=[each["id"] for each in reviews(trial)], reason="Meeting 2."
    )
    site.treat(7, "000")
    assert [each["dose"] for each in trial.all("/allocations")] == [10] * 3 + [20] * 6
    assert (says(trial), trial.get("/estimate")["selected_dose"]) == ("max_subjects", 20)
    assert "taken back a toxicity" in statistician.person.open(f"{site.path}/audit").text
    trial.assert_verifies()


def test_the_preview_warns_of_a_report_that_comes_again_with_no_reason(calculator):
    trial = start(calculator, "boin", "1NNN S3=P")
    assert (
        "Enrolment waits for review"
        in Desk(trial, "site").preview("outcome", subject_id="S3", value="0").text
    )


def test_an_override_asks_which_cohort_is_meant(calculator):
    trial = start(calculator, "boin", "1NNN 2NN")
    statistician = Desk(trial, "statistician")
    assert "only its 1 place left" in statistician.person.open(f"{statistician.path}/override").text
    statistician.do("override", dose="20.0", cohort="next", reason="Exposure.")
    assert play(trial, "2N") == 20


def test_an_emax_trial_through_a_review_of_futility(api):
    futility = {"cutoff": 0.5, "binding": False}
    trial = api.trial(
        "emax_two_stage", max_subjects=12, interim_outcomes=8, adapt_from=9, sigma=2, futility=futility
    )
    site, statistician = Desk(trial, "site"), Desk(trial, "statistician")
    site.treat(1, "00000000")
    assert causes(trial) == {"futility"}
    statistician.do("approve", reason="Go on.")
    assert events(trial, "cohort_approved")[0]["data"]["reviews"] == ["futility"]
    site.treat(9, "0000")
    assert says(trial) == "max_subjects"
    trial.assert_verifies()

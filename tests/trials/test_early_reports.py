"""Reports that claim more of a 28-day window than has passed, by every way in."""

from datetime import datetime, timedelta

import pytest

from dosepath.record.window import study_day
from dosepath.storage.stamps import stamp
from tests.support.api import problem_name
from tests.support.console import Person
from tests.support.redcap import service, site_of

WINDOW = {"assessment_days": 28, "cohort_size": 3}


@pytest.fixture(scope="module")
def api():
    with service() as client:
        yield client


@pytest.fixture
def on_day(monkeypatch):
    """Subjects are allocated on day 1, at the same time of day as every later report."""

    def move_to(day):
        time = stamp(datetime.fromisoformat("2020-03-01T09:00:00Z") + timedelta(days=day - 1))
        for module in ("storage.events", "trials.timing"):
            monkeypatch.setattr(f"dosepath.{module}.now", lambda: time)

    move_to(1)
    return move_to


def started(api, early_outcomes, kind="boin", **more):
    trial = api.trial(kind, **WINDOW, **more)
    trial.post("/settings", early_outcomes=early_outcomes, reason="Plan.")
    trial.treat("---")
    return trial


def follow(trial, subject, days, status=201, **more):
    return trial.post("/follow-ups", status, subject_id=subject, days=days, **more)


def reported(trial):
    return [(each["outcome"], each["follow_up_days"]) for each in trial.all("/allocations")]


@pytest.mark.parametrize("zone", ["-12:00", "-08:00", "+00:00", "+05:45", "+14:00"])
def test_a_day_28_visit_is_on_time_in_any_zone_and_a_day_26_visit_in_none(zone):
    assert study_day(f"2030-01-01T23:59:00{zone}", f"2030-01-28T00:01:00{zone}") == 28
    assert study_day(f"2030-01-01T00:01:00{zone}", f"2030-01-26T23:59:00{zone}") == 27


@pytest.mark.parametrize("kind", ["boin", "crm", "sibd"])
def test_by_default_an_early_report_is_taken_with_a_warning_and_decides_as_any_other(api, on_day, kind):
    trial, twin = started(api, "warn", kind), started(api, "warn", kind)
    for subject in ("S1", "S2", "S3"):
        assert "before the assessment window was over" in trial.outcome(subject, 0)["warnings"][0]
    assert sum("before the assessment window" in each for each in trial.get()["warnings"]) == 3
    on_day(28)
    assert [twin.outcome(subject, 0)["warnings"] for subject in ("S1", "S2", "S3")] == [[]] * 3
    assert trial.get("/recommendation") == twin.get("/recommendation")
    assert follow(trial, "S1", 27)["warnings"] and not follow(trial, "S1", 28)["warnings"]
    trial.assert_verifies()


def test_early_follow_up_is_warned_of_until_a_sound_report_replaces_it(api, on_day):
    trial = started(api, "warn", blinded=True)
    site = trial.as_role("site")
    on_day(7)
    assert not follow(site, "S1", 7)["warnings"]
    assert "More days of follow-up" in follow(site, "S1", 8)["warnings"][0]
    assert trial.as_role("pharmacist").get("/allocations", subject_id="S1")["items"][0]["warnings"] == []
    assert not follow(site, "S1", 6, reason="Typing error.")["warnings"]


def test_a_trial_that_refuses_takes_a_toxicity_and_a_statisticians_word(api, on_day):
    trial = started(api, "refuse")
    site = trial.as_role("site")
    on_day(27)
    for refused in (
        site.outcome("S1", 0, 409),
        site.outcome("S1", 0, 409, reason="I insist."),
        trial.outcome("S1", 0, 409),
        follow(site, "S1", 28, 409),
    ):
        assert problem_name(refused) == "window-not-over"
    follow(site, "S1", 27)
    site.outcome("S2", 1)
    assert problem_name(site.outcome("S2", 0, 409, reason="Typo.")) == "window-not-over"
    assert trial.outcome("S3", 0, reason="Dosed before the allocation.")["warnings"]
    site.outcome("S3", 0, 200)
    on_day(28)
    site.outcome("S1", 0)
    assert reported(trial) == [(0, 27), (1, None), (0, None)]


def test_follow_up_can_be_shortened_though_it_is_still_too_long(api, on_day):
    trial = started(api, "warn")
    follow(trial, "S1", 20)
    trial.change("/settings", early_outcomes="refuse")
    assert follow(trial.as_role("site"), "S1", 10, reason="Typing error.")["warnings"]


def test_settings_are_given_at_creation_and_changed_with_a_reason(api):
    plain = api.trial("boin")
    design = plain.get()["design"]
    assert plain.get()["settings"] == {"early_outcomes": "warn"}
    made = api.post("/v1/trials", name="Strict", design=design, settings={"early_outcomes": "refuse"})
    assert api.get(f"/v1/trials/{made['id']}")["settings"] == {"early_outcomes": "refuse"}
    plain.post("/settings", 422, early_outcomes="refuse")
    plain.change("/settings", 422, early_outcomes="ignore")
    assert plain.change("/settings", early_outcomes="refuse")["settings"] == {"early_outcomes": "refuse"}
    assert plain.change("/settings", 200)["settings"] == {"early_outcomes": "refuse"}
    assert plain.get()["design"] == design
    assert "too early are now refused" in plain.get("/report")


def test_a_file_skips_and_names_early_values_whatever_its_reason(api, on_day):
    trial = started(api, "refuse")
    on_day(10)
    file = "subject_id,dose,dlt,follow_up_days\nS1,10,0,10\nS2,10,1,28\nS3,10,,9\nS4,10,0,28"
    done = trial.upload(file, reason="Weekly")
    assert [(each["subject_id"], each["why"][:17]) for each in done["skipped_rows"]] == [
        ("S1", "The clean outcome"),
        ("S2", "The follow-up was"),
    ]
    assert "'S1'" in done["warnings"][0] and "'S2'" in done["warnings"][1]
    assert reported(trial) == [(None, 10), (1, None), (None, 9), (0, 28)]
    on_day(28)
    assert trial.upload(file)["skipped_rows"] == []
    assert reported(trial)[:2] == [(0, 10), (1, 28)]


def test_a_file_warns_of_the_early_values_that_it_takes(api, on_day):
    (warning,) = started(api, "warn").upload("subject_id,dlt\nS1,0")["warnings"]
    assert "'S1'" in warning and "before the assessment window was over" in warning


def test_redcap_names_early_values_and_takes_them_once_they_are_on_time(api, on_day):
    with site_of(api, "boin", WINDOW) as site:
        site.trial.change("/settings", early_outcomes="refuse")
        site.connect(follow_up_field="followed")
        site.enrol(["1", "2", "3"])
        site.save({"1": {"result": "0", "followed": "1"}, "2": {"result": "1"}, "3": {"followed": "14"}})
        assert reported(site.trial) == [(None, 1), (1, None), (None, None)]
        assert "too early for a clean outcome" in site.problem_of("1")
        assert "too early for 14 days" in site.problem_of("3")
        on_day(14)
        assert [each["record"] for each in site.save()["records"]] == ["1"]
        on_day(28)
        assert site.save()["ok"]
        assert reported(site.trial) == [(0, 1), (1, None), (None, 14)]


def test_the_console_refuses_a_site_and_lets_a_statistician_give_a_reason(api):
    trial = started(api, "refuse")
    site, statistician = (
        Person(api.http, api.key_for(role)).open(f"/trials/{trial.id}/outcome", subject_id="S1")
        for role in ("site", "statistician")
    )
    assert "too early for a clean outcome" in site.send("Continue", 409, value="0").text
    preview = statistician.send("Continue", value="0", reason="Dosed before the allocation.")
    assert "before the assessment window was over" in preview.text
    preview.send("Confirm")
    assert reported(trial)[0] == (0, None)

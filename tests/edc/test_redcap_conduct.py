"""REDCap and a trial that departs from the script. No poll falls due, so every round has another cause."""

from contextlib import closing, contextmanager

import pytest

from dosepath.edc.redcap.client import Client, RedcapError
from dosepath.edc.redcap.mapping import Mapping, permitted_url
from dosepath.edc.redcap.project import Project
from tests.support.api import eventually, in_process
from tests.support.redcap import ENROLLED, Redcap, connect, settings_for, stuck_with, trigger, unsettled
from tests.support.redcap_server import TOKEN
from tests.support.scripts import events, play, says, start


class Study:
    def __init__(self, trial, project):
        self.trial, self.project = trial, project
        self.path = connect(trial, project)["trigger_path"]

    def save(self, **records):
        """All at once, and then wait for the round that takes them."""
        with self.project.lock:
            for name, values in records.items():
                self.project.records.setdefault(name, {}).update(values)
        trigger(self.trial, self.path, next(iter(records)))
        self.rest()

    def rest(self):
        eventually(lambda: all(state in ("waiting", "stuck") for state, _ in unsettled(self.trial).values()))

    def enrol(self, *names):
        for name in names:
            self.save(**{name: ENROLLED})

    def report(self, **outcomes):
        self.save(**{name: {"result": str(value)} for name, value in outcomes.items()})

    def dose(self, name):
        return eventually(lambda: self.project.records[name].get("dose"))

    def waiting(self):
        return [name for name, (state, _) in unsettled(self.trial).items() if state == "waiting"]


@pytest.fixture
def study(database_url):
    @contextmanager
    def opened(dose_format="", **options):
        with (
            Redcap(dose_format=dose_format) as project,
            in_process(database_url, **settings_for(project, 3600)) as api,
        ):
            yield Study(start(api, "boin", **options), project)

    return opened


def test_records_wait_for_an_approval_and_are_then_served_in_order(study):
    with study(approval="escalation") as it:
        it.save(early={"eligible": "0"})
        it.enrol("S1", "S2", "S3", "z", "y", "x")
        it.report(S1=0, S2=0, S3=0)
        assert it.waiting() == ["z", "y", "x"] and "approval" in unsettled(it.trial)["z"][1]
        it.project.save("early", **ENROLLED)  # known for longest, but the last to be eligible
        play(it.trial, "approve:20")
        assert [it.dose(name) for name in "zyx"] == ["20"] * 3
        it.rest()
        assert ([each[0] for each in it.trial.history()[3:]], it.waiting()) == (["z", "y", "x"], ["early"])
        it.trial.assert_verifies()


@pytest.mark.parametrize("option", ["sentinel_subjects", "max_pending"])
@pytest.mark.thorough
def test_records_wait_for_an_outcome_that_is_posted_here(study, option):
    with study(**{option: 1}) as it:
        it.enrol("S1", "z", "y")
        assert it.waiting() == ["z", "y"]
        play(it.trial, "S1=N")
        assert (it.dose("z"), it.trial.history()[1][0]) == ("10", "z")


def test_a_dropouts_toxicity_is_recorded_and_records_wait_for_the_review(study):
    with study() as it:
        it.enrol("S1")
        play(it.trial, "S1:out")
        it.save(S2=ENROLLED, S1={"result": "1"})
        assert (it.trial.history(), says(it.trial), it.waiting()) == (
            [("S1", 10, 1, False)],
            "review",
            ["S2"],
        )
        play(it.trial, "approve:10")
        assert it.dose("S2") == "10"


@pytest.mark.parametrize("void", ["void", "release"])
def test_an_outcome_for_a_voided_subject_is_stuck_unless_it_was_known(study, void):
    with study() as it:
        it.enrol("S1", "S2")
        it.report(S2=1)
        play(it.trial, f"S1:{void} S2:void")
        it.save(S1={"dose": "", "result": "1"}, S2={"dose": ""})
        stuck_with(it.trial, "S1", "outcome cannot be recorded")
        assert (list(unsettled(it.trial)), it.trial.history()) == (["S1"], [])


@pytest.mark.parametrize(("together", "stops"), [(True, 0), (False, 1)])
def test_a_round_is_one_write(study, together, stops):
    """3 of 3 bars a dose, and 3 of 6 does not."""
    with study(cohort_size=6) as it:
        it.save(**{f"S{number}": ENROLLED for number in range(1, 7)})
        if not together:
            it.report(S1=1, S2=1, S3=1)
        it.report(S1=1, S2=1, S3=1, S4=0, S5=0, S6=0)
        assert (len(events(it.trial, "enrolment_stopped")), says(it.trial)) == (
            stops,
            "overdose" if stops else 10,
        )


@pytest.mark.parametrize("blinded", [False, True])
@pytest.mark.parametrize(("script", "word"), [("S1=T S2=T S3=T", "barred"), ("shut:10", "closed")])
def test_a_dose_since_barred_or_closed_is_flagged_to_those_who_may_know(study, blinded, script, word):
    with study(cohort_size=4, blinded=blinded) as it:
        it.enrol("S1", "S2", "S3", "S4")
        assert it.trial.get("/redcap/status")["warnings"] == []
        play(it.trial, script)
        flagged = it.trial.get("/redcap/status")["warnings"]
        assert "'S4'" in flagged[-1] and word in flagged[-1]
        reads = [each["data"]["what"] for each in events(it.trial, "unblinded_read")]
        assert reads.count("redcap status") == blinded
        for role in ("site", "monitor"):
            status = it.trial.as_role(role).get("/redcap/status")
            assert (status["warnings"], status["ok"], status["records"]) == (
                [] if blinded else flagged,
                True,
                [],
            )


def test_a_blinded_wait_does_not_say_why(study):
    with study(blinded=True, sentinel_subjects=1) as it:
        it.enrol("S1", "S2")
        assert it.waiting() == ["S2"] and "sentinel" not in str(unsettled(it.trial.as_role("site")))


@pytest.mark.thorough
def test_a_dose_that_an_amendment_adds_is_served(study):
    with study(approval="escalation", cohort_size=1) as it:
        it.enrol("S1", "S2")
        it.report(S1=0)
        it.trial.amend(doses=[10, 12.5, 20, 40])
        play(it.trial, "approve:12.5")
        assert it.dose("S2") == "12.5"
        it.trial.assert_verifies()


@pytest.mark.thorough
def test_a_field_that_would_round_an_added_dose_never_gets_it(study):
    with study("integer", cohort_size=1) as it:
        it.enrol("S1", "S2")
        service = it.trial.http.app.state.service

        def stored():
            with service.database.read() as connection:
                return service.store.read(connection, it.trial.id)

        earlier = stored()
        it.trial.amend(doses=[10, 12.5, 20, 40])
        eventually(lambda: "every dose exactly" in (it.trial.get("/redcap/status")["problem"] or ""))
        assert (play(it.trial, "S1=N"), it.trial.allocate("S2")["dose"]) == (12.5, 12.5)
        mapping = Mapping(
            **{name: value for name, value in it.trial.get("/redcap").items() if name != "trigger_path"}
        )
        with (
            closing(Client(permitted_url(it.project.url, [it.project.host]), TOKEN, 5)) as client,
            pytest.raises(RedcapError, match="round"),
        ):  # as a round would that began before the amendment
            Project(client, mapping, earlier).write([(stored().find("S2"), None)])
        assert "dose" not in it.project.records["S2"]

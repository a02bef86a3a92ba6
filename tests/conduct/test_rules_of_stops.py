"""Rules 6 and 7: a stop is recorded when it happens, and a pathway is what the trial will do."""

import pytest

from tests.support.arms import ADAPTIVE, enrol, start_emax
from tests.support.scripts import COUNTING, events, gist, play, says, start, subject

counting = pytest.mark.parametrize("kind", COUNTING)
two_kinds = pytest.mark.parametrize("kind", ["boin", "mnd"])
SIXES = {"cohort_size": 6}


def import_outcomes(trial, outcomes):
    trial.upload("\n".join(["subject_id,outcome", *(f"{name},{value}" for name, value in outcomes)]))


class TestTheWriteThatCausesAStopRecordsIt:
    @counting
    def test_so_later_outcomes_and_a_pause_do_not_end_it(self, calculator, kind):
        trial = start(calculator, kind, "1TTTPP", **SIXES)
        assert [each["kind"] for each in trial.all("/audit")[-2:]] == [
            "outcome_recorded",
            "enrolment_stopped",
        ]
        assert play(trial, "pause S4=N S5=N resume") == "overdose"
        trial.allocate("S6", 409)
        assert trial.get()["status"] == "stopped" and trial.get("/estimate")["selected_dose"] is None
        assert len(events(trial, "enrolment_stopped")) == 1
        assert play(trial, "lift") == 10  # 3 of 5 does not bar the dose
        trial.assert_verifies()

    @two_kinds
    def test_also_while_the_trial_is_paused(self, calculator, kind):
        trial = start(calculator, kind, "1PPPPP pause S1=T S2=T S3=T S4=N S5=N", **SIXES)
        assert (says(trial), play(trial, "resume")) == ("paused", "overdose")

    @pytest.mark.parametrize(
        ("kind", "correction"), [("boin", "S1:out"), ("crm", "S1:void"), ("sibd", "S1@20"), ("mnd", "S1=P")]
    )
    def test_also_if_the_write_is_a_correction(self, calculator, kind, correction):
        trial = start(calculator, kind, "1NNTTTP", **SIXES)
        assert play(trial, correction) == "overdose"  # 3 of 4
        assert play(trial, "S6=N") == "overdose"

    @pytest.mark.parametrize(("kind", "correction"), [("boin", "S3=N"), ("crm", "S3=P")])
    def test_and_a_correction_to_the_outcomes_behind_it_ends_it(self, calculator, kind, correction):
        assert says(start(calculator, kind, f"1TTTPP {correction}", **SIXES)) == 10

    @two_kinds
    def test_but_not_one_that_sets_a_toxicity_aside(self, calculator, kind):
        trial = start(calculator, kind, "1TTTPP S3:void", **SIXES)
        assert (says(trial), play(trial, "lift")) == ("overdose", "review")

    @two_kinds
    def test_but_not_a_correction_to_other_data_or_an_override(self, calculator, kind):
        trial = start(calculator, kind, "1TTTPP S4=T S5=N", **SIXES)
        assert play(trial, "S4=N") == "overdose"
        assert play(trial, "override:10! 1N") == "overdose"

    @pytest.mark.parametrize("kind", ["boin", "three_plus_three"])
    def test_and_it_is_recorded_again_if_lifting_it_changes_nothing(self, calculator, kind):
        trial = start(calculator, kind, "1TTT")
        assert play(trial, "lift") == "overdose"
        assert len(events(trial, "enrolment_stopped")) == 2

    @two_kinds
    def test_where_an_import_is_one_write(self, calculator, kind):
        trial = start(calculator, kind, "1PPPPP", **SIXES)
        import_outcomes(trial, [("S1", 1), ("S2", 1), ("S3", 1), ("S4", 0), ("S5", 0)])
        assert (says(trial), events(trial, "enrolment_stopped")) == (10, [])
        trial.assert_verifies()

    @two_kinds
    def test_which_may_itself_cause_a_stop(self, calculator, kind):
        trial = start(calculator, kind, "1PPPPP", **SIXES)
        import_outcomes(trial, [("S1", 1), ("S2", 1), ("S3", 1)])
        assert play(trial, "S4=N S5=N") == "overdose"

    @pytest.mark.parametrize("kind", ADAPTIVE)
    def test_also_for_futility(self, calculator, kind):
        trial = start_emax(calculator, kind, sigma=2, futility={"cutoff": 0.9})
        enrol(trial, 7, lambda *_: 45)
        doses = enrol(trial, 3, None)
        trial.outcome("S8", 45)
        assert len(events(trial, "enrolment_stopped")) == 1
        for name, dose in zip(("S9", "S10"), doses[1:], strict=True):
            trial.outcome(name, 45 + dose)
        assert says(trial) == "futility"
        trial.assert_verifies()


class TestAPathwayIsWhatTheTrialWillDo:
    @pytest.mark.parametrize(
        ("kind", "script", "options"),
        [
            ("boin", "2TNN 2PPP S2:out", {"start_dose": 20}),
            ("boin", "2NPP override:40", {"start_dose": 20}),
            ("crm", "1N override:20x2", {}),
            ("three_plus_three", "override:40 3P S1:void 3N", {}),
            ("sibd", "1P S1@80", {"cohort_size": 1}),
            (
                "group_up_and_down",
                "2PNP 2P S1=T",
                {"while_pending": "hold", "max_subjects": 8, "start_dose": 20},
            ),
            ("boin", "1N 1NN", {"sentinel_subjects": 1}),
            ("k_in_a_row", "1NP", {"approval": "escalation"}),
            ("boin", "shut:20 1NN", {}),
        ],
    )
    def test_on_every_branch(self, calculator, kind, script, options):
        trial = start(calculator, kind, script, **options)
        pending = [name for name, _, outcome, evaluable in trial.history() if outcome is None and evaluable]
        tree = trial.get("/pathways", cohorts=1)
        assert tree["decision"] == trial.get("/recommendation") and len(tree["branches"]) > 1
        for branch in tree["branches"]:
            twin = start(calculator, kind, script, **options)
            added = [f"new {each}" for each in range(len(branch["outcomes"]) - len(pending))]
            for name in added:
                twin.allocate(name)
            import_outcomes(twin, zip(pending + added, branch["outcomes"], strict=True))
            assert says(twin) == gist(branch["decision"]), branch["outcomes"]

    def test_with_a_dropout_in_an_earlier_cohort(self, calculator):
        tree = start(calculator, "boin", "1NNN 2TNN 2PPP S5:out").get("/pathways", cohorts=1)
        doses = {(sum(each["outcomes"]), each["decision"]["dose"]) for each in tree["branches"]}
        assert doses == {(0, 40), (1, 10), (2, 10), (3, 10)}  # 1, 2, 3 and 4 of 5

    @two_kinds
    def test_with_an_override_that_waits_for_outcomes(self, calculator, kind):
        tree = start(calculator, kind, "1NNN 2PPP override:80").get("/pathways", cohorts=2)
        clean = next(each for each in tree["branches"] if sum(each["outcomes"]) == 0)
        overtaken = [each for each in tree["branches"] if sum(each["outcomes"]) == 2]
        assert (gist(clean["decision"]), gist(clean["branches"][0]["decision"])) == (80, 160)
        assert {(gist(each["decision"]), len(each["branches"])) for each in overtaken} == {("review", 0)}

    @pytest.mark.parametrize("kind", ["boin", "crm", "group_up_and_down"])
    def test_and_flags_a_branch_that_would_stop_if_its_toxicities_came_first(self, calculator, kind):
        trial = start(calculator, kind, **SIXES)
        found = {
            (sum(each["outcomes"]), gist(each["decision"]), each["stops_if_toxicities_first"])
            for each in trial.get("/pathways", cohorts=1)["branches"]
        }
        assert {each for each in found if each[0] in (2, 3)} == {(2, 10, False), (3, 10, True)}
        assert {each[1] for each in found if each[0] > 3} == {"overdose"}
        assert play(trial, "1TTTNNN") == "overdose"


@pytest.mark.parametrize("kind", ["boin", "three_plus_three"])
def test_a_wait_names_its_cause_and_a_decision_its_revision(calculator, kind):
    trial, sentences = start(calculator, kind, sentinel_subjects=1, approval="cohort"), {}
    for script in ("1P", "S1=N 1NP", "pause", "resume S3=N", "approve:20 2T"):
        play(trial, script)
        decision = trial.get("/recommendation")
        assert (decision["action"], decision["dose"], decision["revision"]) == ("wait", None, 3)
        sentences[gist(decision)] = decision["reason"]
    assert list(sentences) == ["sentinel", "pending", "paused", "approval", "review"]
    assert len(set(sentences.values())) == 5
    assert "outcome" in sentences["sentinel"] and "outcome" in sentences["pending"]
    assert "resume" in sentences["paused"]
    assert "approv" in sentences["approval"] and "approv" in sentences["review"]
    assert subject(trial, "S4")["decision"]["revision"] == 3

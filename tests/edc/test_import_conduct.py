"""Cohorts, expansions, dosing errors and warnings in files. BOIN at 0.3 goes up at or below 0.236, and down
at or above 0.358 (Liu and Yuan 2015, table 1)."""

import csv
import io

import pytest

from tests.support.scripts import SECRET_DOSES, events, play, says, start

FACTS = ("subject_id", "dose", "dose_given", "counts_as", "outcome", "evaluable", "cohort", "purpose")
formats = pytest.mark.parametrize("format", ["csv", "odm"])


def file_of(header, rows):
    """Rows are parted by spaces, and get the ids S1, S2 and so on."""
    lines = [f"S{number},{row}" for number, row in enumerate(rows.split(), 1)]
    return "\n".join([f"subject_id,{header}", *lines])


def facts(trial, names=FACTS):
    return [[each[name] for name in names] for each in trial.all("/allocations") if not each["voided"]]


def cohorts(trial):
    return [each["cohort"] for each in trial.all("/allocations")]


def places(problem):
    return [(each["row"], each["column"]) for each in problem["errors"]]


def exported(trial):
    return list(csv.DictReader(io.StringIO(trial.export("csv").decode())))


class TestCohortColumn:
    @pytest.mark.parametrize(
        ("rows", "numbers", "dose"),
        [
            ("10,0,a 10,0,a 10,0,a 10,0,a", [1, 1, 1, 1], 20),
            ("10,0, 10,0, 10,0, 10,0,", [1, 1, 1, 2], 10),
            ("10,0,a 10,0,a 10,0,b 10,0,b", [1, 1, 2, 2], 10),
            ("10,0,1 10,0, 10,0, 20,0,2 20,0, 20,0,", [1, 1, 1, 2, 2, 2], 40),
        ],
    )
    def test_labels_say_where_cohorts_end(self, api, rows, numbers, dose):
        trial = start(api, "boin")
        assert trial.upload(file_of("dose,outcome,Cohort", rows))["warnings"] == []
        assert (cohorts(trial), says(trial)) == (numbers, dose)
        trial.assert_verifies()

    @pytest.mark.parametrize(
        ("labels", "words"),
        [
            ("aaaaaa", "row 5, 'a' has a second dose"),
            ("abaccc", "row 4, 'a' comes again"),
            (["x" * 999] * 6, "row 2"),
        ],
    )
    @pytest.mark.parametrize("kind", ["boin", "three_plus_three"])
    def test_one_that_means_something_else_is_ignored(self, calculator, kind, labels, words):
        trial = start(calculator, kind)
        rows = " ".join(f"{dose},0,{label}" for dose, label in zip([10] * 3 + [20] * 3, labels, strict=True))
        result = trial.upload(file_of("dose,outcome,Cohort", rows), 201)
        (warning,) = result["warnings"]
        assert "'Cohort' was ignored" in warning and words in warning and "cohort" not in result["columns"]
        assert (cohorts(trial), says(trial)) == ([1, 1, 1, 2, 2, 2], 40)

    @pytest.mark.parametrize(
        ("kind", "header", "row"),
        [
            ("emax_balanced", "dose,cohort", "20,a"),
            ("boin", "dose,Cohort,Cohort (planned)", "20,a,b"),
            ("boin", "dose,Purpose", "20,PK"),
        ],
    )
    def test_nor_does_any_other_use_of_the_words_refuse_a_file(self, calculator, kind, header, row):
        result = calculator.trial(kind).upload(file_of(header, row), 201)
        assert ["was ignored" in each for each in result["warnings"]] == [True]

    def test_nor_do_two_values_in_odm(self, calculator):
        groups = "".join(
            f'<ItemGroupData ItemGroupOID="{label}"><ItemData ItemOID="dose" Value="10"/>'
            f'<ItemData ItemOID="cohort" Value="{label}"/></ItemGroupData>'
            for label in "ab"
        )
        result = start(calculator, "boin").upload(
            '<ODM xmlns="http://www.cdisc.org/ns/odm/v1.3"><ClinicalData><SubjectData SubjectKey="1">'
            f"<FormData>{groups}</FormData></SubjectData></ClinicalData></ODM>"
        )
        assert "several values" in result["warnings"][0]

    def test_one_that_is_named_as_the_dose_is_no_label(self, calculator):
        trial = start(calculator, "three_plus_three")
        trial.upload(file_of("Cohort,outcome", "10,1 10,0 10,0 10,0"), dose_column="Cohort")
        assert cohorts(trial) == [1, 1, 1, 2]

    @pytest.mark.parametrize("kind", ["three_plus_three", "group_up_and_down"])
    def test_a_fixed_size_refuses_a_larger_cohort(self, calculator, kind):
        trial = start(calculator, kind)
        problem = trial.upload(file_of("dose,outcome,Cohort", "10,0,a " * 4), 422)
        assert (places(problem), kind in problem["detail"], trial.history()) == ([(5, "Cohort")], True, [])

    @pytest.mark.parametrize("kind", ["boin", "three_plus_three"])
    @pytest.mark.parametrize("position", range(4))
    @pytest.mark.parametrize("lost", ["10,10,,no,a", "10,20,0,,a"])
    def test_a_dropout_or_misdosed_subject_takes_no_place(self, calculator, kind, position, lost):
        trial, rows = start(calculator, kind), ["10,10,0,,a"] * 3
        rows.insert(position, lost)
        result = trial.upload(file_of("allocated_dose,dose,outcome,evaluable,cohort", " ".join(rows)))
        assert (cohorts(trial), says(trial), result["corrections"]) == ([1] * 4, 20, 0)

    def test_a_new_row_joins_the_live_cohort_of_the_same_label(self, calculator):
        trial = start(calculator, "boin", "1NN")
        trial.upload(file_of("dose,outcome,cohort", "10,0,1 " * 3), reason="Dosed during an outage.")
        assert (cohorts(trial), says(trial)) == ([1, 1, 1], 20)


class TestRoundTrip:
    @formats
    @pytest.mark.parametrize(
        ("kind", "options", "script", "decision"),
        [
            ("sibd", {"cohort_size": 1}, "1P S1@80 S1=T", "review"),
            ("three_plus_three", {}, "1NNN 2TNN 2NNN 3P S10@10 S10=N", 40),
            ("three_plus_three", {}, "1NNP S3:out 1N 2P S5:void 2NN", 20),
            ("boin", {}, "1NN end 2NNN override:20x4 2NNNN", 40),
            ("boin", {"max_subjects": 7}, "1NNN 2N expand:10x3 +1NN 2NN +1P", 40),
            ("boin", {"approval": "escalation"}, "1NNN approve:20 2NNN", "approval"),
            ("boin", {"sentinel_subjects": 1}, "1N 1NN 2P", "sentinel"),
            ("boin", {}, "1TTT", "overdose"),
        ],
    )
    def test_the_same_history_and_decision(self, api, format, kind, options, script, decision):
        trial, copy = start(api, kind, script, **options), start(api, kind, **options)
        file = trial.export(format)
        assert copy.upload(file, 201)["warnings"] == []
        assert (facts(copy), says(copy), says(trial)) == (facts(trial), decision, decision)
        for each in (trial, copy):
            before = each.assert_verifies()
            result = each.upload(file, 200)
            assert (result["rows_unchanged"], result["warnings"]) == (result["rows"], [])
            assert each.assert_verifies() == before

    @formats
    @pytest.mark.parametrize(("counts_as", "dose"), [(10, 20), (20, 10)])
    def test_a_dose_off_the_grid(self, api, format, counts_as, dose):
        trial, copy = start(api, "boin", "1NNN"), start(api, "boin")
        trial.change("/doses-given", subject_id="S3", dose=15, counts_as=counts_as)
        copy.upload(trial.export(format), 201)
        assert (facts(copy)[2], says(copy)) == (["S3", 10, 15, counts_as, 0, True, 1, None], dose)
        trial.upload(trial.export(format), 200)

    def test_the_new_columns_come_last_and_are_masked(self, calculator):
        script = f"1NNN expand:{SECRET_DOSES[0]}x1 +1N 2P shut:{SECRET_DOSES[1]}"
        trial = start(calculator, "boin", script, blinded=True, doses=SECRET_DOSES)
        rows = exported(trial)
        assert list(rows[0])[-5:] == ["voided", "cohort", "purpose", "counts_as", "warnings"]
        assert [(row["cohort"], row["purpose"]) for row in rows[2:]] == [
            ("1", ""),
            ("", "expansion"),
            ("2", ""),
        ]
        assert "since been closed" in rows[4]["warnings"]
        for role in ("site", "monitor"):
            masked = trial.as_role(role)
            names = ("cohort", "purpose", "counts_as", "warnings")
            assert {row.get(name, "") for row in exported(masked) for name in names} == {""}
            assert b"closed" not in masked.export("odm") and b"expansion" not in masked.export("odm")


class TestDosesAndPurpose:
    def test_faults_have_their_place(self, calculator):
        trial, header = start(calculator, "boin"), "allocated_dose,dose,counts_as,purpose"
        problem = trial.upload(file_of(header, "15,10,, 10,15,, 10,15,12, 10,10,,expansion 10,10,,PK"), 422)
        assert places(problem) == [(2, "allocated_dose"), (3, "dose"), (4, "counts_as"), (6, "purpose")]
        problem = trial.upload(file_of(header, "10,10,20, 10,-5,10,"), 422)
        assert places(problem) == [(2, "counts_as"), (3, "dose")]
        assert "Convert it" in trial.upload(file_of("Allocated dose (g),dose", "10,10"), 422)["detail"]
        problem = calculator.trial("emax_balanced").upload(file_of("dose,purpose", "20,expansion"), 422)
        assert places(problem) == [(2, "purpose")]

    def test_a_purpose_as_people_type_it(self, calculator):
        trial = start(calculator, "boin")
        trial.upload(file_of("dose,purpose", "10,Escalation 10,EXPANSION 10,\uff45xpansion 10,NA"))
        assert facts(trial, ["purpose"]) == [[None], ["expansion"], ["expansion"], [None]]

    def test_counts_as_is_corrected_with_a_reason(self, calculator):
        trial = start(calculator, "boin", "1N")
        for counts_as, column in ((10, "dose"), (20, "counts_as")):
            file = file_of("dose,counts_as", f"15,{counts_as}")
            assert places(trial.upload(file, 409)) == [(2, column)]
            trial.as_role("site").upload(file, 422, reason="Mine.")
            assert trial.upload(file, 201, reason="Pharmacy log.")["corrections"] == 1
            assert facts(trial, FACTS[1:4]) == [[10, 15, counts_as]]

    def test_a_stored_allocation_never_changes(self, calculator):
        trial = start(calculator, "boin", "1NN")
        result = trial.upload(file_of("allocated_dose,dose,purpose", "20,10, 10,10,expansion"), 200)
        assert ["never changes" in each for each in result["warnings"]] == [True, True]

    def test_a_blinded_site_learns_nothing_by_trying_values(self, calculator):
        site = start(calculator, "boin", "1P", blinded=True).as_role("site")
        header = "outcome,allocated_dose,counts_as,cohort,purpose"
        rows = ("0,10,10,1,", "0,20,20,2,expansion", "0,15,15,,other")
        first, *others = (site.upload(file_of(header, row), 200, dry_run=True) for row in rows)
        assert others == [first, first]


class TestWarnings:
    def test_a_toxicity_that_does_not_count(self, calculator):
        file = file_of("dose,outcome,evaluable,voided", "10,1,no, 10,1,,yes 10,0,no, 10,0,,yes")
        left_out, excluded = start(calculator, "boin").upload(file)["warnings"]
        assert "'S2'" in left_out and "voided" in left_out
        assert "'S1'" in excluded and "not evaluable" in excluded

    @pytest.mark.parametrize(("blinded", "warnings"), [(False, 1), (True, 0)])
    def test_a_stray_toxicity_means_review_and_is_masked(self, calculator, blinded, warnings):
        trial = start(calculator, "boin", "1P S1:out", blinded=blinded)
        assert len(trial.as_role("site").upload(file_of("outcome", "1"))["warnings"]) == warnings
        assert says(trial) == "review"

    @pytest.mark.parametrize(("role", "warnings"), [("statistician", 1), ("site", 0)])
    def test_an_emax_outlier(self, calculator, role, warnings):
        trial = calculator.trial("emax_balanced", blinded=True, sigma=10)
        trial.upload(file_of("dose,outcome", "20,50 20,51 20,49 20,50 20,52 20,"))
        found = trial.as_role(role).upload("subject_id,outcome\nS6,506")["warnings"]
        assert ["'S6'" in each and "sigma" in each for each in found] == [True] * warnings

    def test_a_pending_subject_imported_at_a_barred_dose(self, calculator):
        file = file_of("dose,outcome", "10,0 10,0 10,0 20,1 20,1 20,1 20,")
        (warning,) = start(calculator, "boin").upload(file)["warnings"]
        assert "'S7'" in warning and "barred" in warning

    def test_a_dry_run_says_the_same_of_a_file_that_stops_the_trial(self, api):
        trial = start(api, "boin", "1NPPP", cohort_size=6)
        file, before = file_of("outcome", "1 1 1"), trial.assert_verifies()
        rehearsed = trial.upload(file, 200, dry_run=True, reason="Source check.")
        assert trial.assert_verifies() == before
        assert trial.upload(file, 201, reason="Source check.") == rehearsed | {"dry_run": False}
        assert [rehearsed[name] for name in ("outcomes_recorded", "corrections", "rows_unchanged")] == [
            2,
            1,
            0,
        ]
        assert ["'S4'" in each and "barred" in each for each in rehearsed["warnings"]] == [True]
        assert (len(events(trial, "enrolment_stopped")), play(trial, "S4=N")) == (1, "overdose")
        assert trial.upload(file, 200)["rows_unchanged"] == 3


@pytest.mark.parametrize("format", ["csv", "xlsx", "odm"])
def test_an_export_does_not_give_its_outcomes_to_other_allocations_of_the_same_name(calculator, format):
    trial, other = start(calculator, "boin", "1NP"), start(calculator, "boin", "1NN")
    [fault] = trial.as_role("site").upload(other.export(format), 409)["errors"]
    assert "another trial" in fault["detail"]
    before_the_void = trial.export(format)
    play(trial, "S1:release S1:again")
    trial.upload(before_the_void, 409)
    assert [each[2] for each in trial.history()] == [None, None]
    assert "older than a void" in trial.upload(before_the_void, 201, reason="It is them.")["warnings"][0]


def test_codes_of_the_study_s_own_and_ids_that_look_spoilt_are_left_alone(calculator):
    trial = start(calculator, "boin")
    for name in ('="01"', "1.5E+11", "S1"):
        trial.allocate(name)
    assert trial.upload(trial.export("csv"), 200, reason="Again.")["rows_unchanged"] == 3
    answer = trial.upload(file_of("code,outcome", "KIT-17,0"), 201)
    assert (answer["ignored_columns"], answer["warnings"]) == (["code"], [])

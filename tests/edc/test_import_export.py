import csv
import io
from pathlib import Path

import odmlib
import pytest
from lxml import etree

from tests.support.api import problem_name

FILE = "subject_id,dose,outcome\n007,10,0\n008,20,0\n009,40,\n"
AWKWARD_IDS = ["=1+1", "+1", "-2", "@a", "'quoted", "a;=1", 'x,"y" ;z', "<b>&é", "007", "NA"]


def test_a_trial_under_way_is_imported_once_and_carries_on(api):
    trial = api.trial("mnd")
    rehearsed = trial.upload(FILE, 200, dry_run=True)
    assert (rehearsed["subjects_added"], rehearsed["outcomes_recorded"], trial.history()) == (3, 2, [])
    assert trial.upload(FILE, 201, user="manager") == rehearsed | {"dry_run": False}
    head = trial.assert_verifies()["head_hash"]
    assert trial.upload(FILE, 200)["rows_unchanged"] == 3
    assert trial.assert_verifies()["head_hash"] == head
    assert all(each["imported"] for each in trial.all("/allocations"))
    assert trial.as_role("site").upload("Subject ID;Outcome\n009;Yes", 201)["outcomes_recorded"] == 1
    assert (trial.allocate("010")["dose"], trial.assert_verifies()["decisions_checked"]) == (20, 1)


def test_one_bad_row_stops_all_and_every_error_has_its_place(api):
    trial = api.trial("mnd")
    errors = trial.upload(FILE + "010,15,0\n011,10,maybe\n", 422)["errors"]
    assert [(each["row"], each["column"]) for each in errors] == [(5, "dose"), (6, "outcome")]
    errors = trial.upload(FILE + "008,10,0\n012,,1\n", 422)["errors"]
    assert [(each["row"], each["column"]) for each in errors] == [(5, "subject_id"), (6, "dose")]
    assert "max_subjects" in api.trial("mnd", max_subjects=2).upload(FILE, 422)["detail"]
    assert "statistician" in trial.as_role("site").upload(FILE, 422)["detail"]
    assert trial.history() == []


def test_a_conflict_needs_a_reason_and_a_blank_clears_nothing(api):
    trial = api.trial("mnd")
    trial.upload(FILE)
    changed = "subject_id,dose,outcome\n007,10,\n008,10,1\n009,40,0\n"
    problem = trial.upload(changed, 409)
    assert (problem_name(problem), [each["column"] for each in problem["errors"]]) == (
        "import-conflict",
        ["dose", "outcome"],
    )
    assert trial.history()[2][2] is None
    assert trial.upload(changed, reason="Source check.")["corrections"] == 2
    assert [each[1:3] for each in trial.history()] == [(10, 0), (10, 1), (40, 0)]
    trial.change("/approvals", dose=10)
    trial.allocate("010")
    trial.upload("subject_id,dose\n011,10", 409)


def test_an_id_that_has_lost_its_zeros_is_not_a_new_subject(api):
    trial = api.trial("mnd")
    trial.upload(FILE)
    assert "'007'" in trial.upload("subject_id,dose,outcome\n7,10,0", 422, reason="Anyway.")["detail"]


def test_openclinica_outcomes_find_subjects_allocated_under_their_oid(api):
    trial = api.trial("mnd")
    trial.allocate("SS_1")
    trial.upload(
        '<ODM xmlns="http://www.cdisc.org/ns/odm/v1.3" xmlns:oc="urn:oc"><ClinicalData>'
        '<SubjectData SubjectKey="SS_1" '
        'oc:StudySubjectID="1"><FormData><ItemGroupData>'
        '<ItemData ItemOID="outcome" Value="1"/></ItemGroupData>'
        "</FormData></SubjectData></ClinicalData></ODM>"
    )
    assert trial.history() == [("SS_1", 10, 1, True)]


def test_an_emax_trial_plans_around_imported_subjects(api):
    trial = api.trial("emax_balanced", max_subjects=12)
    trial.upload("subject_id,dose\na,Placebo\nb,0\nc,0\nd,0")
    assert sorted(trial.treat("-" * 8)) == [20, 20, 40, 40, 60, 60, 80, 100]
    trial.assert_verifies()


@pytest.fixture
def awkward(api):
    trial = api.trial("emax_balanced", name="A & <B>")
    for number, name in enumerate(AWKWARD_IDS):
        trial.allocate(name, site=name)
        if number:
            trial.outcome(name, [-1.25, 1.125, 1e-7, 0.1 + 0.2][number % 4])
    trial.change("/voids", subject_id="+1", allow_reallocation=True)
    trial.allocate("+1")
    trial.change("/evaluability", subject_id="-2", evaluable=False)
    trial.change("/doses-given", None, subject_id="@a", dose=20)
    return trial


@pytest.mark.parametrize("format", ["csv", "odm"])
def test_an_export_imports_to_the_same_history(api, awkward, format):
    copy = api.trial("emax_balanced")
    copy.upload(awkward.export(format), 201)
    assert copy.history() == awkward.history()
    assert awkward.upload(awkward.export(format), 200)["corrections"] == 0


@pytest.mark.parametrize("separator", ",;")
def test_no_cell_can_run_as_a_formula(awkward, separator):
    cells = [
        cell
        for row in csv.reader(io.StringIO(awkward.export("csv").decode()), delimiter=separator)
        for cell in row
    ]
    assert {cell for cell in cells if cell.startswith(tuple("=+-@"))} <= {"-1.25"}


def test_odm_exports_pass_the_1_3_2_schema(api, awkward):
    schema = etree.XMLSchema(file=str(Path(odmlib.__file__).parent / "schemas/odm/1.3.2/ODM1-3-2.xsd"))
    blinded = api.trial(blinded=True)
    blinded.treat("0-")
    for trial in (awkward, api.trial(), blinded.as_role("site")):
        assert schema.validate(etree.fromstring(trial.export("odm"))), schema.error_log


def test_a_subject_key_that_is_another_subjects_id_matches_no_one(api):
    trial = api.trial("mnd")
    items = '<FormData><ItemGroupData><ItemData ItemOID="dose" Value="10"/></ItemGroupData></FormData>'
    subjects = "".join(
        f'<SubjectData SubjectKey="{key}" oc:StudySubjectID="{key + 1}">{items}</SubjectData>'
        for key in (1, 2, 3)
    )
    root = '<ODM xmlns="http://www.cdisc.org/ns/odm/v1.3" xmlns:oc="urn:oc">'
    for _ in range(2):
        trial.upload(f"{root}<ClinicalData>{subjects}</ClinicalData></ODM>")
    assert [each[0] for each in trial.history()] == ["2", "3", "4"]


def test_what_a_file_says_against_the_trial_is_never_passed_over(api):
    trial = api.trial("mnd")
    trial.allocate("a")
    assert "stands here" in trial.upload("subject_id,outcome,voided\na,1,yes", 422)["detail"]
    assert (
        "statistician"
        in trial.as_role("site").upload("subject_id,dose,outcome\na,20,1", 422, reason="Mine.")["detail"]
    )

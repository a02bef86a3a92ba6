"""Another site's subject, and a code for a missing value that is sent as a measurement."""

import pytest

from tests.support.api import in_process, problem_name
from tests.support.arms import enrol
from tests.support.console import Person
from tests.support.databases import fresh_database


@pytest.fixture(scope="module")
def api():
    with fresh_database("sqlite") as url, in_process(url) as client:
        yield client


@pytest.fixture
def leeds(api):
    trial = api.trial("boin", doses=[131.4159, 257.7215])
    return trial, trial.allocate("001", site="Leeds")["code"]


def test_another_sites_subject_is_refused_with_neither_code_nor_dose(api, leeds):
    trial, code = leeds
    key = api.key_for("site")
    form = {"identifier": "001", "siteIdentifier": "York"}
    console = Person(api.http, key).open(f"/trials/{trial.id}/enrol")
    refusals = [
        trial.allocate("001", 409, site="York"),
        trial.http.post(f"/edc/openclinica/{trial.id}/api/randomise", data=form, auth=("", key)).json(),
        trial.upload("subject_id,site,dose,outcome\n001,York,257.7215,0", 409, reason="Weekly"),
    ]
    assert set(map(problem_name, refusals)) == {"site-mismatch"}
    said = str(refusals) + console.send("Continue", 409, subject_id="001", site="York").fault_at("subject_id")
    assert code not in said and "131.4" not in said
    assert trial.history() == [("001", 131.4159, None, True)]


def test_a_site_that_is_the_same_or_is_not_named_is_no_mismatch(leeds):
    trial, code = leeds
    assert trial.allocate("001", 200, site="Leeds")["code"] == trial.allocate("001", 200)["code"] == code
    assert trial.allocate("002")["code"] == trial.allocate("002", 200, site="York")["code"]
    assert trial.upload("subject_id,site,outcome\n001,LEEDS,0\n002,York,0")["outcomes_recorded"] == 2


def test_an_id_that_a_void_has_released_is_free_for_any_site(leeds):
    trial, code = leeds
    trial.change("/voids", subject_id="001", allow_reallocation=True)
    assert trial.allocate("001", site="York")["code"] != code


def test_a_missing_value_code_is_refused_alike_on_every_arm_unless_it_has_a_reason(api):
    trial = api.trial("emax_balanced", blinded=True, max_subjects=24)
    site = trial.as_role("site")
    enrol(trial, 6)
    assert len(set(enrol(trial, 6, None))) > 1
    refusals = {site.outcome(f"S{number}", -999, 422)["detail"] for number in range(7, 13)}
    assert len(refusals) == 1 and "missing value" in refusals.pop()
    site.outcome("S7", -99, 422)  # the others are near 50, with a sigma of 10
    site.outcome("S7", -998.5)  # far out, but no code
    site.outcome("S8", -999, reason="Checked against the source.")
    site.outcome("S8", -999, 200)
    site.outcome("S9", -999, 422)


@pytest.mark.parametrize(
    ("others", "value", "status"),
    [([-35, -60, -82, -10], -97, 201), ([985, 1010], 999, 201), ([], -97, 201), ([], -999, 422)],
)
def test_a_measurement_that_only_looks_like_a_code_is_taken(api, others, value, status):
    trial = api.trial("emax_balanced", max_subjects=24)
    enrol(trial, len(others), lambda _, number: others[number - 1])
    trial.allocate("next")
    trial.outcome("next", value, status)

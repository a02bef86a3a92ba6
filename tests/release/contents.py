"""What a release's frozen database holds: every design, every kind of event, and a row in every table."""

from dosepath.api.examples import SIMULATIONS
from dosepath.designs import EXAMPLES
from tests.support.api import eventually
from tests.support.arms import enrol, start_emax
from tests.support.console import Person
from tests.support.designs import EFFICACY_KINDS
from tests.support.redcap import connect


def fill(api, project):
    """Gives the trial to export."""
    for kind, example in EXAMPLES.items():
        adapts = "adapt_from" in example
        options = {"max_subjects": 16} | ({"interim_outcomes": 4, "adapt_from": 6} if adapts else {})
        treat(api.trial(kind, name=kind, **options), "0000100-" if adapts else "00001-")
    for story in (_with_a_committee, _with_late_toxicities, _with_backfill, _with_strata, _with_futility):
        story(api)
    api.trial("mnd", name="closed").change("/close")
    _beside_trials(api)
    return _with_mishaps(api, project)


def treat(trial, outcomes):
    """As `TrialApi.treat`, with a response for every second subject if the design waits for one."""
    doses, waits = [], trial.get()["kind"] in EFFICACY_KINDS
    for outcome in outcomes:
        doses += trial.treat(outcome)
        if waits:
            latest = trial.all("/allocations")[-1]
            trial.outcome(latest["subject_id"], latest["sequence"] % 2, endpoint="efficacy")
    return doses


def _with_mishaps(api, project):
    trial = api.trial("mnd", name="mishaps", blinded=True)
    trial.upload("subject_id,dose,outcome\nS1,10,1\nS2,10,1\nS3,10,1")
    trial.allocate("S4", 409)
    trial.change("/outcomes", subject_id="S3", value=0)
    trial.change("/evaluability", subject_id="S2", evaluable=False)
    trial.change("/overrides", dose=20)
    trial.treat("00")
    trial.change("/doses-given", subject_id="S5", dose=10)
    for path in ("/voids", "/unblindings"):
        trial.change(path, subject_id="S4")
    for path, body in (
        ("/dose-closures", {"dose": 80}),
        ("/dose-reopenings", {"dose": 80}),
        ("/settings", {"early_outcomes": "refuse"}),
        ("/pause", {}),
        ("/resume", {}),
    ):
        trial.change(path, **body)
    api.http.post(
        f"/edc/openclinica/{trial.id}/api/sites",
        data={"siteIdentifier": "S_1"},
        auth=("", api.key_for("site")),
    )
    connect(trial, project)
    trial.request("DELETE", "/redcap")
    connect(trial, project)
    return trial


def _with_a_committee(api):
    trial = api.trial("boin", name="committee", cohort_size=3, approval="escalation")
    trial.treat("000")
    trial.change("/approvals", dose=20, cohort_size=4)
    trial.treat("010")
    trial.change("/cohort-closures")
    trial.change("/expansions", doses=[10, 20], subjects_per_dose=2)
    trial.allocate("E1", purpose="expansion")
    trial.change(
        "/amendments", design=trial.get()["design"] | {"doses": [10, 20, 30, 40], "approval": "none"}
    )
    trial.change("/doses-given", subject_id="E1", dose=12, counts_as=10)


def _with_late_toxicities(api):
    trial = api.trial("boin", name="weighing", cohort_size=3, assessment_days=28, while_pending="weigh")
    trial.treat("00-")
    trial.post("/follow-ups", subject_id="S3", days=21)
    trial.treat("-")
    trial = api.trial("boin", name="kept dose", cohort_size=3, while_pending="hold", overdose_control=None)
    trial.treat("000--1")
    trial.outcome("S4", 0)
    trial.outcome("S5", 0)


def _with_backfill(api):
    trial = api.trial("boin", name="backfill", cohort_size=3, backfill={"max_per_dose": 12})
    trial.treat("000---")
    trial.outcome("S1", 0, endpoint="efficacy")
    trial.change("/outcomes", subject_id="S1", value=1, endpoint="efficacy")
    assert trial.allocate("B1")["purpose"] == "backfill"


def _with_strata(api):
    trial = api.trial("emax_balanced", name="strata", strata=["EU", "NA"], order="urn", max_subjects=18)
    for number, stratum in enumerate(["EU", "NA", "EU"], 1):
        trial.allocate(f"S{number}", stratum=stratum)
    trial.change("/stratum-corrections", subject_id="S3", stratum="NA")


def _with_futility(api):
    advice = {"cutoff": 0.9, "binding": False}
    trial = start_emax(api, "emax_sequential", sigma=2, max_subjects=16, futility=advice, name="futility")
    enrol(trial, 10, lambda dose, number: 45)
    trial.change("/approvals")


def _beside_trials(api):
    Person(api.http, api.key).open().send("Sign out")
    Person(api.http, api.key)
    spare = api.request(
        "POST", "/v1/keys", json={"name": "spare", "role": "site"}, headers={"Idempotency-Key": "k"}
    )
    api.request("DELETE", f"/v1/keys/{spare.json()['id']}")
    job = api.post("/v1/simulations", **SIMULATIONS["escalation"] | {"replicates": 10, "checkpoints": []})
    eventually(lambda: api.get(f"/v1/simulations/{job['id']}")["status"] == "succeeded")

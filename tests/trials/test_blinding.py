import json
import re

import pytest

from dosepath.designs import EXAMPLES
from tests.support.api import TrialApi, problem_name

DOSES = [31.4159, 57.7215, 69.3147, 91.5965]
SEED = "seed-271828182845904523536"
DESIGNS = {
    "sibd": {"doses": DOSES, "while_pending": "hold"},
    "emax_two_stage": {"doses": [0, *DOSES], "max_subjects": 30, "interim_outcomes": 4, "adapt_from": 6},
}
FORETELLING = ["posterior", "target_counts", '"counts"', "scenario", "optimistic", SEED]


def eventful(trial, site):
    """Every kind of event, with doses in the reasons. Gives all that the site was answered."""
    answers = []
    for number in range(8):
        answers += [site.allocate(number), site.allocate(number, 200), site.outcome(number, int(number == 5))]
    said = {"reason": f"About {DOSES[1]} mg, posterior 0.9."}
    trial.post("/doses-given", subject_id=1, dose=DOSES[2], **said)
    trial.post("/evaluability", subject_id=2, evaluable=False, **said)
    trial.post("/voids", subject_id=3, **said)
    trial.post("/outcomes", subject_id=4, value=1, **said)
    trial.post("/overrides", dose=DOSES[0], **said)
    for path in ("/dose-closures", "/dose-reopenings"):
        trial.post(path, dose=DOSES[3], **said)
    answers += [site.allocate("a"), site.outcome(0, 1, reason="Typing error."), site.allocate(3, 409)]
    if trial.get()["blinded"]:
        answers += [
            site.upload(f"subject_id,dose,outcome\n1,{dose},0\n", dry_run=True) for dose in (*DOSES, 5)
        ]
        assert all(each == answers[-1] for each in answers[-5:])  # so trying doses tells nothing
    trial.upload(f"subject_id,dose\nimported,{DOSES[0]}\n", **said)
    if trial.get()["blinded"]:
        trial.post("/unblindings", subject_id=6, **said)
        site.outcome(6, 1, **said)
    trial.post("/pause", **said)
    answers.append(site.allocate("b", 409))
    trial.post("/resume", **said)
    return answers


def everything_readable(client):
    paths = client.http.get("/openapi.json").json()["paths"]
    texts = [client.http.post(f"/reports/trials/{client.id}", data={"key": client.key}).text]
    for path, item in paths.items():
        if "get" in item:
            address = re.sub(r"\{\w+\}", client.id, path)
            for query in (
                {},
                {"limit": 1000},
                {"subject_id": "1"},
                *({"format": each} for each in ("json", "odm")),
            ):
                texts.append(
                    client.http.get(
                        address, params=query, headers={"Authorization": f"Bearer {client.key}"}
                    ).text
                )
    return "\n".join(texts)


@pytest.mark.parametrize("kind", DESIGNS)
@pytest.mark.thorough
def test_nothing_that_a_blinded_role_can_fetch_or_a_log_holds_a_dose(server, kind):
    trial = server.start(log_level="debug").api.trial(kind, blinded=True, seed=SEED, **DESIGNS[kind])
    site, monitor = trial.as_role("site"), trial.as_role("monitor")
    answers = json.dumps(eventful(trial, site))
    secrets = [*map(str, DOSES), *FORETELLING, '"rates"', "Placebo", "<svg"]
    unblinded = everything_readable(trial)
    assert all(
        each in unblinded for each in (*map(str, DOSES), SEED, "posterior", "<svg")
    )  # the search works

    for text in (answers, everything_readable(site), everything_readable(monitor), server.log):
        assert [each for each in secrets if each in text] == []
        assert not re.search(r'"(dose|dose_given|salt|doses)": ?[^n ]', text)  # placebo's 0 is a dose too
    assert site.key not in server.log and trial.key not in server.log
    assert "Typing error." in json.dumps(monitor.all("/audit"))
    trial.assert_verifies()


def test_in_an_open_emax_trial_a_site_sees_doses_and_nothing_that_foretells_the_next(api):
    trial = api.trial("emax_two_stage", seed=SEED, **DESIGNS["emax_two_stage"])
    site = trial.as_role("site")
    text = (
        json.dumps(eventful(trial, site))
        + everything_readable(site)
        + everything_readable(trial.as_role("monitor"))
    )
    assert [each for each in FORETELLING if each in text] == []
    assert (site.next_dose, site.allocate("z")["dose"]) == (None, trial.all("/allocations")[-1]["dose"])


def test_in_an_open_escalation_trial_a_monitor_sees_all_but_the_seed(api):
    trial = api.trial("biased_coin", seed=SEED)
    trial.treat("001")
    monitor = trial.as_role("monitor")
    assert monitor.all("/allocations") == trial.all("/allocations")
    assert SEED not in everything_readable(monitor)


def test_a_pharmacist_looks_up_a_code_and_every_unblinded_read_is_recorded(api):
    trial = api.trial(blinded=True)
    site, pharmacist = trial.as_role("site"), trial.as_role("pharmacist")
    code = site.allocate("a")["code"]
    site.outcome("a", 1)
    found = pharmacist.get("/allocations", code=code.lower())["items"][0]
    assert (found["subject_id"], found["dose"], found["outcome"], found["decision"]) == ("a", 10, None, None)
    pharmacist.get("/allocations", 403)
    pharmacist.post("/unblindings", 422, subject_id="a")
    assert (
        pharmacist.post("/unblindings", 201, subject_id="a", reason="Emergency.", user="on-call")["dose"]
        == 10
    )
    for path in ("", "/recommendation", "/estimate", "/pathways", "/report", "/export"):
        trial.get(path)
        site.request("GET", path)
    trial.allocate("a", 200)

    events = trial.all("/audit", limit=1)[3:]
    assert events[0]["data"] == {"what": "allocations", "code": code}
    assert (events[1]["kind"], events[1]["actor"]["user"], events[1]["actor"]["role"]) == (
        "subject_unblinded",
        "on-call",
        "pharmacist",
    )
    expected = [
        "trial",
        "recommendation",
        "estimate",
        "pathways",
        "report",
        "export",
        "allocations",
        "audit trail",
    ]
    assert [each["data"]["what"] for each in events[2:]] == expected
    assert site.all("/allocations")[0]["unblinded"]


def test_an_open_trial_has_nothing_to_unblind_and_records_no_reads(api):
    trial = api.trial()
    trial.allocate("a")
    assert problem_name(trial.change("/unblindings", 409, subject_id="a")) == "not-blinded"
    assert [each["kind"] for each in trial.all("/audit")] == ["trial_created", "subject_allocated"]


def test_a_guessable_seed_is_warned_of_and_does_not_give_the_codes(api):
    created = [
        api.post("/v1/trials", name="t", design=EXAMPLES["emax_optimal"], blinded=True, seed=1) for _ in "ab"
    ]
    assert "guess" in created[0]["warnings"][0]
    first, second = (TrialApi(api.http, api.key, each["id"]).allocate("a") for each in created)
    assert first["dose"] == second["dose"] and first["code"] != second["code"]


def test_a_dry_run_a_refusal_and_a_replay_that_give_a_dose_away_are_recorded_too(api):
    trial, send = (
        api.trial("boin", blinded=True),
        {"json": {"subject_id": "a"}, "headers": {"Idempotency-Key": "k"}},
    )
    trial.request("POST", "/allocations", **send)
    trial.change("/dose-closures", dose=80)
    before = trial.assert_verifies()["events"]
    trial.upload("subject_id,dose\na,20", 409, dry_run=True)
    trial.change("/overrides", 409, dose=80)
    trial.request("POST", "/allocations", **send)
    assert [each["data"]["what"] for each in trial.all("/audit")[before:-1]] == [
        "import",
        "refusal",
        "recommendation",
        "replayed answer",
    ]


def test_a_refusal_that_names_a_dose_is_a_reading_unless_it_is_masked(calculator):
    trial = calculator.trial("boin", blinded=True, doses=DOSES)
    trial.treat("0")
    before = trial.assert_verifies()["events"]
    for path, body in {
        "/doses-given": {"subject_id": "S1", "dose": 1},
        "/overrides": {"dose": 1},
        "/amendments": {"design": EXAMPLES["boin"]},
    }.items():
        assert str(DOSES[0]) in trial.change(path, 422, **body)["detail"]
    trial.allocate("S1", 409, purpose="backfill")
    trial.as_role("site").outcome("S1", 1, 409)
    assert [each["data"]["what"] for each in trial.all("/audit")[before:-1]] == ["refusal"] * 4

import json
import re
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from tests.support.api import Api, TrialApi, eventually, in_process
from tests.support.console import Person
from tests.support.databases import execute, fresh_database
from tests.support.faults import Load
from tests.support.server import Server, dosepath

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.thorough
def test_a_lost_admin_key_is_recovered_and_that_is_audited(api, database_url):
    recovered = Api(api.http, dosepath("keys", "create", database_url=database_url).strip())
    lost = json.loads(dosepath("keys", "list", database_url=database_url).splitlines()[0])
    dosepath("keys", "revoke", lost["id"], "--reason", "Lost.", database_url=database_url)
    api.get("/v1/keys", 401)
    assert [each["actor"]["name"] for each in recovered.all("/v1/audit")] == [
        "start-up",
        "command line",
        "command line",
    ]


@pytest.mark.thorough
def test_import_and_verify(api, database_url, tmp_path):
    trial, file = api.trial("mnd"), tmp_path / "file.csv"
    file.write_text("id;dose;DLT\na;10;x\nb;15;No\n")
    assert "row 3, column dose" in dosepath(
        "import", trial.id, file, "--outcome-column", "DLT", database_url=database_url, status=1
    )
    file.write_text("id;dose;DLT\na;10;No\n")
    assert (
        json.loads(dosepath("import", trial.id, file, "--outcome-column", "DLT", database_url=database_url))[
            "subjects_added"
        ]
        == 1
    )
    assert trial.next_dose == 20
    assert dosepath("verify", database_url=database_url).count("Valid") == 2
    execute(database_url, "UPDATE allocations SET outcome = 1")
    assert "NOT VALID. Event 3" in dosepath("verify", trial.id, database_url=database_url, status=1)


@pytest.mark.parametrize("database_url", ["postgres"], indirect=True)
def test_an_export_verifies_alone_and_moves_a_trial_to_another_database(database_url, tmp_path):
    file = tmp_path / "trial.json"
    with fresh_database("sqlite") as source, in_process(source) as api:
        trial = api.trial("emax_two_stage", max_subjects=20, interim_outcomes=4, adapt_from=6)
        trial.treat("1234567-")
        trial.change("/voids", subject_id="S2")
        file.write_bytes(trial.as_role("monitor").export("json"))
        assert "masked" in dosepath("verify", file, status=1)
        file.write_text(
            dosepath("export", trial.id, database_url=source), encoding="utf-16"
        )  # as PowerShell's > does
        before = trial.assert_verifies()
        assert before["head_hash"] in dosepath("verify", file, cwd=tmp_path)
        next_doses = trial.treat("-----")

    dosepath("restore", file, database_url=database_url)
    assert "already has" in dosepath("restore", file, database_url=database_url, status=1)
    with in_process(database_url) as api:
        moved = TrialApi(api.http, api.key, trial.id)
        assert moved.assert_verifies() == before
        assert moved.treat("-----") == next_doses
    file.write_text(file.read_text("utf-16").replace('"value":3', '"value":4'))
    assert "nothing was restored" in dosepath("restore", file, database_url=database_url, status=1)


@pytest.mark.thorough
def test_a_backup_under_load_holds_all_that_was_acknowledged(tmp_path):
    with fresh_database("sqlite") as url, Server(url) as server:
        load, copy = Load(server.start()), tmp_path / "copy.db"
        load.advance(20)
        acknowledged = len(load.allocations)
        dosepath("backup", copy, database_url=url)
        load.finish()
        assert "exists" in dosepath("backup", copy, database_url=url, status=1)
    assert [path.name for path in tmp_path.iterdir()] == ["copy.db"]
    assert execute(f"sqlite:///{copy}", "SELECT count(*) FROM allocations")[0][0] >= acknowledged
    assert dosepath("verify", database_url=f"sqlite:///{copy}").count("Valid") == 3


@pytest.mark.thorough
def test_simulate_writes_each_format(tmp_path):
    outputs = [tmp_path / f"out.{ending}" for ending in ("json", "csv", "html")]
    arguments = ["simulate", EXAMPLES / "simulations/phase2-example1.json", "--replicates", 50]
    dosepath(*arguments, *(f"--output={path}" for path in outputs))
    assert json.loads(dosepath(*arguments, "--workers", 1)) == json.loads(outputs[0].read_text())
    assert (
        outputs[1].read_text().startswith("truth,design,")
        and "Is adapting worth it" in outputs[2].read_text()
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["simulate", "missing.json"], "missing.json: No such file"),
        (["simulate", EXAMPLES / "run_trials.py"], "not JSON"),
        (["simulate", EXAMPLES / "simulations/phase1-target10.json", "--replicates", 0], "/replicates"),
        (["simulate", EXAMPLES / "simulations/phase1-target10.json", "-o", "out.pdf"], ".html"),
        (["verify", EXAMPLES / "simulations/phase1-target10.json"], "not a trial's JSON export"),
        (["verify"], "no database at dosepath.db"),
    ],
)
@pytest.mark.thorough
def test_mistakes_get_a_message_and_leave_no_file(tmp_path, arguments, words):
    assert words in dosepath(*arguments, cwd=tmp_path, status=1)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.thorough
def test_the_demo_signs_in_each_role_and_leaves_the_real_database_alone(tmp_path):
    with Server(f"sqlite:///{tmp_path}/real.db", command=("-m", "dosepath", "demo")) as server:
        printed = server.start().log
        keys, trials = dict(re.findall(r"(\w+) +(dp_\S+)", printed)), re.findall(r"/trials/\w+", printed)
        assert (keys.keys(), len(trials)) == ({"admin", "statistician", "site", "pharmacist", "monitor"}, 5)
        for role in keys:
            page = Person(server.http).open().send(role.capitalize())
            assert page.tree.xpath("//*[@class='who']/*[2]/text()") == [role.capitalize()]
        server.api.key = keys["admin"]
        for path in trials:
            page.person.open(path)
            assert server.api.get(f"/v1{path}/verification")["valid"]
        eventually(lambda: server.api.all("/v1/simulations")[0]["status"] == "succeeded")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.thorough
def test_the_example_client_runs_a_trial_of_each_phase():
    with fresh_database("sqlite") as url, Server(url) as server:
        command = [sys.executable, EXAMPLES / "run_trials.py", server.start().url, server.api.key]
        assert "Selected dose" in subprocess.run(command, capture_output=True, text=True, check=True).stdout
        assert [(each["subjects"], each["pending"]) for each in server.api.all("/v1/trials")] == [
            (30, 0),
            (300, 0),
        ]


@pytest.mark.thorough
def test_verify_finds_a_trial_whose_head_was_removed():
    with fresh_database("sqlite") as url, in_process(url) as api:
        trial = api.trial()
        with closing(sqlite3.connect(url.removeprefix("sqlite:///"))) as database, database:
            database.execute("DELETE FROM logs WHERE id = ?", [trial.id])
        assert f"{trial.id}: NOT VALID" in dosepath("verify", database_url=url, status=1)

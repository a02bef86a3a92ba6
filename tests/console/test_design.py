"""From a few questions to a trial, as a statistician with no script."""

import io
import json
import re
from urllib.parse import urljoin

import docx
import pytest

from dosepath.console.drafting.draft import Draft
from dosepath.console.drafting.loading import load
from dosepath.console.drafting.simulating import Simulating, prepare
from dosepath.designs import EXAMPLES, parse_design
from dosepath.simulation import SimulationRequest
from tests.support.api import eventually, in_process
from tests.support.console import Person
from tests.support.databases import fresh_database

TYPED = {"doses": "1; 2,5; 5", "dose_unit": "mg", "max_subjects": "12", "target": "30%"}
BOIN = EXAMPLES["boin"] | {"doses": [1, 2.5, 5], "max_subjects": 12}
LONG_TABLE = [{"n": n, "up_at_most": 0, "down_at_least": 1} for n in range(1, 502)]
LOADED = {
    "name": "Ours, and <theirs>",
    "designs": [
        {"name": "Ours", "design": BOIN | {"assessment_days": 28}, "estimator": "isotonic"},
        {"name": "Theirs", "design": EXAMPLES["mnd"] | {"doses": [1, 2.5, 5], "assessment_days": 21}},
    ],
    "truths": [
        {"name": "smooth", "tolerance": {"distribution": "normal", "mean": 3, "sd": 1}},
        {"name": "steep", "rates": [0.1, 1 / 3, 0.9], "weight": 2, "efficacy_rates": [0.1, 0.2, 0.3]},
    ],
    "history": [{"dose": 1, "outcome": 0}, {"dose": 1, "evaluable": False}],
    "calendar": {"days_between_subjects": 9, "gaps": "fixed", "late_share": 0.7, "efficacy_days": 50},
    "not_evaluable": 0.1,
    "seed": 2**63 - 1,
    "checkpoints": [6, 9],
    "worthwhile_gain": 5,
}
LOADED_EMAX = {
    "designs": [{"name": "Fixed", "design": EXAMPLES["emax_balanced"]}],
    "truths": [
        {"name": "bent", "emax": 9, "ed50": 20, "sigma": 8, "e0": 3},
        {"name": "umbrella", "means": [0, 4, 8, 9, 8, 4], "sigma": 10},
    ],
    "estimator": "bayes",
    "trend_test": {},
    "outcome_lag": 20,
}


@pytest.fixture(autouse=True)
def without_plots(monkeypatch):
    """They are most of a page's time. The test in a browser draws them."""
    monkeypatch.setattr("dosepath.console.pages.design.design_plot", lambda design: "")
    monkeypatch.setattr("dosepath.console.pages.design_simulation.truths_plot", lambda *_: "")
    monkeypatch.setattr("dosepath.reports.simulation.truths_plot", lambda *_: "")


@pytest.fixture
def person(team):
    return team["statistician"]


def boin_form(person):
    return person.open("/design/new", kind="boin")


def requested(page, **values):
    return SimulationRequest.model_validate_json(page.send("Download the request", **values).html)


def loaded(person, document, status=200):
    file = document if isinstance(document, bytes) else json.dumps(document).encode()
    return person.open("/design").send("Load the file", status, file=file)


@pytest.mark.parametrize(
    ("answers", "name"),
    [
        ({}, "BOIN"),
        ({"window": "long"}, "TITE-BOIN"),
        ({"knowledge": "guess", "window": "long"}, "TITE-CRM"),
        ({"knowledge": "trusted"}, "SIBD"),
        ({"knowledge": "model", "window": "long"}, "BLRM"),
        ({"aim": "benefit"}, "BOIN12"),
        ({"aim": "threshold", "window": "long"}, "k-in-a-row"),
        ({"aim": "curve"}, "Optimal"),
    ],
)
def test_answers_lead_to_an_empty_form(person, answers, name):
    form = person.open("/design", **{"aim": "toxicity"} | answers).follow(f"Use {name}")
    assert "Still to fill in: Doses; Maximum sample size" in form.text
    assert (form.filled("Continue")[2].get("while_pending") == ["weigh"]) == name.startswith("TITE")


def test_a_search_for_an_effective_dose_has_no_overdose_control_and_no_three_plus_three(person):
    form = person.open("/design", aim="threshold").follow("Use k-in-a-row")
    assert "Target response rate" in form.text
    switched = form.send("Switch to it", _kind="biased_coin", **TYPED | {"target": "0.9"})
    (only,) = (each.design for each in requested(switched.send("Continue")).designs)
    assert (only.kind, only.doses, only.target, only.overdose_control) == (
        "biased_coin",
        [1, 2.5, 5],
        0.9,
        None,
    )


def test_a_time_to_event_design_asks_for_its_window_and_runs_on_a_calendar(person):
    form = person.open("/design", aim="toxicity", window="long").follow("Use TITE-BOIN")
    assert form.tree.xpath("//input[@name='assessment_days'][not(ancestor::details)]")
    request = requested(form.send("Continue", **TYPED, assessment_days="28"))
    assert request.calendar and [each.design.assessment_days for each in request.designs] == [28, 28]


def test_every_kind_is_in_the_list(person):
    links = person.open("/design").tree.xpath("//ul[@class='kinds']//a/@href")
    assert sorted(each.partition("kind=")[2] for each in links) == sorted(EXAMPLES)


@pytest.mark.parametrize("kind", EXAMPLES)
def test_every_kind_can_be_simulated_as_suggested_and_its_warnings_are_in_words(kind):
    design = parse_design(EXAMPLES[kind])
    draft = load(json.dumps(EXAMPLES[kind]).encode())
    prepare(draft, design)
    view = Simulating(Draft.unpacked(draft.packed()))
    request = view.request()
    assert request.designs[0].design.model_dump() == design.model_dump()
    assert [each for each in map(view.reworded, request.warnings()) if re.search(r'[_{"]', each)] == []


def test_suggested_truths_and_the_rival_follow_the_design_until_they_are_edited(person):
    page = boin_form(person).send("Continue", **TYPED)
    request = requested(page)
    assert [each.name for each in request.designs] == ["BOIN", "3+3"]
    assert [each.rates for each in request.truths] == [  # odds of 3/7, about doubled or halved at each step
        [0.3, 0.46, 0.63],
        [0.18, 0.3, 0.46],
        [0.1, 0.18, 0.3],
        [0.46, 0.63, 0.78],
    ]
    page = page.send("Edit BOIN").send("Continue", doses="1, 2")
    assert [each.design.doses for each in requested(page).designs] == [[1, 2], [1, 2]]

    page = page.send("Edit BOIN", **{"truths/0/rates/0": "0,25"}).send("Continue", doses="1, 2, 3")
    refused = page.send("Run the simulation", 422)
    assert "Give one value per dose: 3, not 2." in refused.fault_at("truths/0/rates")
    assert refused.filled("Run")[2]["truths/0/rates"] == ["0.25, 0.46"]
    assert len(requested(refused.send("Go back to the suggested truths")).truths) == 4


def test_phase_two_starts_from_its_scenarios_and_a_flat_curve(person):
    request = requested(loaded(person, EXAMPLES["emax_two_stage"]).send("Continue"))
    assert [each.name for each in request.designs] == ["Two-stage", "Balanced", "Optimal"]
    assert [(each.emax, each.weight) for each in request.truths] == [
        (16.8, 0.35),
        (11.2, 0.35),
        (11.2, 0.3),
        (0, 0),
    ]


def test_a_rival_is_added_edited_and_removed(person):
    crm = boin_form(person).send("Continue", **TYPED).send("Add the rival", _kind="crm")
    assert "Rival: Continual" in crm.text
    page = crm.send("Back to the simulation", skeleton="0.1 0.2 0.3").send("Remove 3+3")
    page = page.send("Add the rival", _kind="boin").send("Edit BOIN (2)").send("Back to", cohort_size="1")
    designs = requested(page, **{"designs/1/name": "Model"}).designs
    assert [(each.name, each.design.cohort_size) for each in designs] == [
        ("BOIN", 3),
        ("Model", 3),
        ("BOIN (2)", 1),
    ]

    refused = page.send("Edit BOIN").send("Continue", doses="1, 2").send("Run the simulation", 422)
    assert refused.fault_at("designs/1") == "Skeleton: Give one value per dose: 2, not 3."


def test_the_address_holds_even_what_is_wrong(person):
    method, address, fields = boin_form(person).filled("Continue", **TYPED | {"doses": "1,5 3"})
    answer = person.request(method, address, data=fields | {"_script": "preview"}).response.json()
    assert "could be one number or two" in answer["preview"]
    again = person.request("GET", urljoin(address, answer["address"]))
    assert again.filled("Continue")[2]["doses"] == ["1,5 3"]
    assert "incomplete" in person.request("GET", urljoin(address, answer["address"][:-3])).having(400).text
    unfinished = urljoin(address, answer["address"].replace("/form", "/trial"))
    assert "Continue to simulate" in person.request("GET", unfinished).text


@pytest.mark.parametrize("is_long", [False, True])
@pytest.mark.parametrize("document", [LOADED, LOADED_EMAX])
def test_a_loaded_request_loses_nothing(person, document, is_long):
    if is_long:
        more = [document["truths"][-1] | {"name": f"{7**n % 10**150}"[-150:]} for n in range(150, 200)]
        document = document | {"truths": document["truths"] + more}
    page = loaded(person, document)
    assert ("draft=" in str(page.response.url)) != is_long
    assert "Kept as it was loaded" in page.text
    expected = SimulationRequest.model_validate(document).model_dump()
    assert requested(page.send("Step: Design").send("Continue")).model_dump() == expected


def test_what_the_form_cannot_edit_can_be_removed(person):
    request = requested(loaded(person, LOADED), **{"_drop/0": "true", "_drop/history": "true"})
    assert ([each.name for each in request.truths], request.history) == (["steep"], [])


@pytest.mark.parametrize(
    ("file", "words"),
    [
        (b"", "not empty"),
        (b"dose,outcome", "This is not JSON."),
        ([1], "neither"),
        (EXAMPLES["table"] | {"rows": LONG_TABLE}, "cannot hold more than 500 rows of “Decision table”"),
        (LOADED | {"replicats": 5}, "At replicats: There is no such field"),
        (BOIN | {"doses": [2, 1]}, "At doses/1: List the doses in increasing order"),
    ],
)
def test_a_bad_file_gets_a_message(person, file, words):
    assert words in loaded(person, file, 422).fault_at("file")


def test_enter_starts_and_removes_nothing(person):
    form = boin_form(person)
    simulation = form.send("Continue", **TYPED)
    pages = (form, simulation, simulation.send("Step: Create the trial"))
    first = [
        each.tree.xpath("//button[@form='work' or ancestor::form[@id='work']]/@value")[0] for each in pages
    ]
    assert first == ["form", "simulation", "confirm"]


@pytest.fixture
def api():
    with fresh_database("sqlite") as url, in_process(url, simulation_workers=1) as running:
        yield running


def test_a_statistician_simulates_and_takes_the_rival_onward(api):
    person = Person(api.http, api.key_for("statistician"))
    setup = boin_form(person).send("Continue", **TYPED)
    for _ in range(2):
        setup.send("Run the simulation", replicates="20")
    (job,) = api.all("/v1/simulations")
    eventually(lambda: api.get(f"/v1/simulations/{job['id']}")["status"] == "succeeded")
    results = person.open("/simulations").follow("BOIN against 3+3")
    assert "The designs side by side" in results.text
    assert (
        results.follow("(CSV)").html
        == api.request("GET", f"/v1/simulations/{job['id']}/results?format=csv").text
    )
    request = SimulationRequest.model_validate_json(results.follow("Download the request").html)
    again = requested(results.follow("Change it and run again"))
    assert again.model_dump() == request.model_dump() | {"name": None}

    protocol = results.follow("Protocol text for 3+3")
    assert "It includes the operating characteristics" in protocol.text
    word = docx.Document(io.BytesIO(protocol.send("Download for Word").response.content))
    assert "Operating characteristics" in " ".join(each.text for each in word.paragraphs)
    changed = protocol.send("Step: Design").send("Step: Protocol text", de_escalation=None)
    assert "It has no operating characteristics" in changed.text
    assert "Operating characteristics" not in changed.send("Download as HTML").html

    refused = protocol.send("Continue to the trial").send("Check and confirm", 422)
    assert (refused.fault_at("name"), refused.fault_at("blinded")) == ("Fill this in.", "Choose one.")
    confirmation = refused.send("Check and confirm", name="<First> in man", blinded="true")
    assert api.all("/v1/trials") == []
    created = [confirmation.send("Create the trial") for _ in range(2)][-1]
    assert "Only an admin can make keys" in created.text
    (trial,) = api.all("/v1/trials")
    trial = api.get(f"/v1/trials/{trial['id']}")
    assert (trial["name"], trial["blinded"]) == ("<First> in man", True)
    assert trial["settings"] == {"early_outcomes": "refuse"}
    assert trial["design"] == request.designs[1].design.model_dump(mode="json")

    truths = [{"name": "flat", "rates": [0.1] * 3}]
    onward = api.post(f"/v1/trials/{trial['id']}/simulations", 202, truths=truths, replicates=2)["id"]
    eventually(lambda: api.get(f"/v1/simulations/{onward}")["status"] == "succeeded")
    assert "keep it from anyone who is blinded" in person.open(f"/simulations/{onward}").text
    person.open(f"/simulations/{onward}/request", 409)
    person.open("/design/simulation", 409, simulation=onward)


def test_a_cancelled_simulation_can_be_changed_and_run_again(person):
    running = boin_form(person).send("Continue", **TYPED).send("Run the simulation", replicates="1000000")
    cancelled = running.send("Cancel the simulation")
    assert "Cancelled" in cancelled.text
    assert requested(cancelled.follow("Change it and run again")).replicates == 1_000_000

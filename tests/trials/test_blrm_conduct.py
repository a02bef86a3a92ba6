"""A model bars doses that nobody has had. `tests.support.scripts` explains the notation."""

from dosepath.designs import EXAMPLES
from tests.support.scripts import history, play, report_text, says, subject

STEEP = {"mean": [-0.7, 2], "sd": [0.5, 0.1]}
"""At 80 mg, the reference dose, an overdose has probability 0.5. At 40 mg it has none to speak of."""
SAFE = {"mean": [-4, 0], "sd": [0.5, 0.1]}


def start(api, script, **options):
    trial = api.trial("blrm", **{"cohort_size": 3, "prior": STEEP} | options)
    play(trial, script)
    return trial


def test_an_amendment_may_allow_a_dose_that_nobody_has_had(calculator):
    trial = start(calculator, "1NNN 2NNN 3NNN")
    assert says(trial) == 40 and "not allowed yet" in report_text(trial)
    trial.amend(prior=SAFE)
    assert says(trial) == 80
    trial.assert_verifies()


def test_an_amendment_may_drop_such_a_dose(calculator):
    trial = start(calculator, "1NNN")
    trial.amend(doses=[10, 20, 40, 60])
    assert says(trial) == 20


def test_going_past_the_model_needs_an_acknowledgement_that_does_not_cover_new_toxicities(calculator):
    trial = start(calculator, "1NNN 2NNN 3NNN")
    assert "not allowed by the model yet" in trial.change("/overrides", 409, dose=80)["detail"]
    trial.change("/overrides", 201, dose=80, cohort_size=3, acknowledge_bar=True)
    assert trial.get("/recommendation")["details"]["overdose_probabilities"][3] > 0.25
    play(trial, "4NPP")
    assert subject(trial, "S12")["warnings"] == []
    play(trial, "S11=T")
    assert "barred" in subject(trial, "S12")["warnings"][0]
    trial.amend(prior=SAFE)
    assert trial.get()["closed_doses"] == [80]
    trial.assert_verifies()


def test_the_order_of_reports_cannot_stop_a_pathway_by_the_model(calculator):
    flat = {"start_dose": 20, "cohort_size": 4, "prior": {"mean": [-3, -3], "sd": [2, 0.1]}}
    body = {"design": EXAMPLES["blrm"] | flat}
    assert calculator.post("/v1/decisions", history=history("2TPPP"), **body)["action"] == "wait"
    branch = calculator.post("/v1/pathways", cohorts=1, **body)["branches"][1]
    assert sum(branch["outcomes"]) == 1 and not branch["stops_if_toxicities_first"]


def test_an_expansions_toxicity_that_bars_the_next_untried_dose_means_review(calculator):
    trial = start(calculator, "1NNN 2NNN", prior={"mean": [-0.7, 0], "sd": [2, 0.1]})
    assert says(trial) == 40
    assert play(trial, "expand:10x3 +1T") == "review"
    assert trial.get("/recommendation")["details"]["not_yet_allowed_doses"] == [40, 80]

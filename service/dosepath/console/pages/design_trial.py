"""Creating the trial from a draft's design."""

from fastapi import Response

from ...calls import keys, trials
from ...calls.paging import everything
from ...designs.description import describe
from ...errors import Refusal
from ...inputs.documents import validated
from ...inputs.fields import InputError
from ...trials.enrolment import NewTrial
from ...trials.views import TrialView
from ..drafting.draft import Draft
from ..drafting.steps import draft_of, for_script, go_to, step
from ..gate import Pages
from ..visit import Visit

pages = Pages("/design")


def _facts(draft: Draft) -> dict[str, object]:
    design = draft.own.validated()
    warnings = [draft.own.form.reworded(each) for each in design.warnings()]
    return {"draft": draft, "described": dict(describe(design)), "warnings": warnings}


@step(pages, "trial")
def show_trial(visit: Visit, draft: Draft) -> Response:
    return visit.page("design/trial.html", **_facts(draft))


@pages.post("/trial", trials.create_trial.roles)
def take_trial(visit: Visit) -> Response:
    """Neither a trial nor its blinding can be undone, so Enter leads only to a confirmation."""
    draft, to = draft_of(visit), visit.form.get("_go", "confirm")
    draft.trial = visit.form.given("name", "blinded")
    if answer := for_script(visit, "trial", draft):
        return answer
    if to not in ("confirm", "create"):
        return go_to(visit, to, draft)
    try:
        given = {"blinded": "", "design": draft.own.design, "settings": {"early_outcomes": "refuse"}}
        new = validated(NewTrial, given | draft.trial)
        if to == "create":
            trial = trials.create_trial(visit.call, new).read_as(TrialView)
            return visit.redirect(f"/design/created/{trial.id}")
    except (Refusal, InputError) as error:
        return visit.refused("design/trial.html", draft.own.form.in_words(error), **_facts(draft))
    others = everything(lambda paging: trials.list_trials(visit.call, paging))
    namesakes = [each for each in others if each.name == new.name]
    return visit.page("design/confirm.html", new=new, namesakes=namesakes, **_facts(draft))


@pages.get("/created/{trial_id}", trials.create_trial.roles)
def created(visit: Visit, trial_id: str) -> Response:
    trial = trials.get_trial(visit.call, trial_id)
    return visit.page("design/created.html", trial=trial, may_make_keys=visit.may(keys.issue_key))

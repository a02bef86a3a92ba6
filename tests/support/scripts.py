"""A trial's conduct as one line of text, played through the API.

| Word | Meaning |
|---|---|
| `2NTP` | Three subjects, who must get the second dose. Then the outcomes: none, toxicity, pending. |
| `2ntEB` | With efficacy too: neither, toxicity alone, efficacy alone, both. |
| `+2NT`, `*2NT` | The same in an expansion, and for subjects who must be backfilled. |
| `S4~1`, `S4~0`, `S4~P` | The fourth allocation's efficacy arrives, is corrected or is withdrawn. |
| `S4=T`, `S4=N`, `S4=P` | The fourth allocation's outcome arrives, is corrected or is withdrawn. |
| `S4@80` | The subject was really given 80 mg. |
| `S4:out`, `S4:in` | The subject is not evaluable, or is after all. |
| `S4:void`, `S4:release`, `S4:again` | A void; one that allows reallocation; and the reallocation. |
| `override:40`, `approve:40` | A ruling on all reviews. `40x2` states a size, `40!` passes a bar. |
| `shut:40`, `reopen:40`, `expand:20x3` | A dose is closed, reopened, or given three expansion places. |
| `pause`, `resume`, `lift`, `end`, `close` | `lift` lifts a stop, `end` ends the cohort, `close` the trial. |
"""

import html
import json
import re
from contextlib import closing

from dosepath.storage.database import Database

from .api import TrialApi

DOSES = [10, 20, 40, 80, 160]
SECRET_DOSES = [131.4159, 257.7215, 469.3147, 891.5965, 1618.03]
"""For a blinded trial: no time, hash or code can hold these by chance."""
_BARRING = {"target": 0.3, "overdose_control": {"cutoff": 0.95, "min_subjects": 3}}
_OPTIONS = {
    "boin": _BARRING,
    "crm": _BARRING | {"skeleton": [0.15, 0.22, 0.3, 0.4, 0.5]},
    "sibd": _BARRING | {"prior_modes": [0.05, 0.15, 0.3, 0.5, 0.6], "prior_precisions": [2] * 5},
    "mnd": _BARRING,
    "group_up_and_down": _BARRING,
    "k_in_a_row": _BARRING,
    "three_plus_three": {},
    "up_and_down": {},
    "narayana": {},
    "biased_coin": {"target": 0.5, "overdose_control": None},
}
_OTHERS = {"boin12": {"target": 0.35}, "keyboard": _BARRING, "i3_plus_3": _BARRING}
EVERY_KIND = list(_OPTIONS)
"""In cohorts of three, each goes up after NNN and down after NTT."""
SOME_KINDS = ["boin", "crm", "sibd", "three_plus_three"]
COUNTING = ["boin", "crm", "sibd", "mnd", "group_up_and_down"]
"""These also go down after TTN, may hold, and bar a dose at 3 of 3, 3 of 4 or 4 of 6, but not at 3 of 5."""
FIXED_SIZE = ["three_plus_three", "group_up_and_down"]

_VALUES = {"N": 0, "T": 1, "n": 0, "t": 1, "E": 0, "B": 1}
_EFFICACY = {"n": 0, "t": 0, "E": 1, "B": 1}
_SUBJECT_ROUTES = {
    "out": ("/evaluability", {"evaluable": False}),
    "in": ("/evaluability", {"evaluable": True}),
    "void": ("/voids", {}),
    "release": ("/voids", {"allow_reallocation": True}),
}
_PLAIN_ROUTES = {
    "pause": ("/pause", {}),
    "resume": ("/resume", {}),
    "lift": ("/resume", {"lift_stop": True}),
    "end": ("/cohort-closures", {}),
    "close": ("/close", {}),
}
_DOSE_ROUTES = {
    "override": "/overrides",
    "approve": "/approvals",
    "shut": "/dose-closures",
    "reopen": "/dose-reopenings",
}


def options_of(kind, **options):
    """10, 20, 40, 80 and 160 mg in cohorts of three."""
    return {"doses": DOSES, "cohort_size": 3, "max_subjects": 30} | (_OPTIONS | _OTHERS)[kind] | options


def start(api, kind, script="", **options):
    trial = api.trial(kind, **{"seed": "scripted-trial-0123456789"} | options_of(kind, **options))
    _play(trial, script, 0, options.get("doses", DOSES))
    return trial


def play(trial, script, doses=DOSES):
    """Gives what the trial then says."""
    _play(trial, script, len(trial.all("/allocations")), doses)
    return says(trial)


def says(trial):
    return gist(trial.get("/recommendation"))


def gist(decision):
    """The dose, or why the trial waits, or why it has stopped."""
    if decision["action"] == "allocate":
        return decision["dose"]
    return decision["details"].get(f"{decision['action']}_reason", decision["action"])


def proposed(trial):
    return trial.get("/recommendation")["details"].get("proposed_dose")


def reviews(trial):
    return trial.get("/recommendation")["details"].get("reviews", [])


def causes(trial):
    return {each["cause"] for each in reviews(trial)}


def history(text):
    """For a calculation: "1NNN 2NTP" as a list of doses and outcomes."""
    return [
        {"dose": DOSES[int(word[0]) - 1], "outcome": _VALUES.get(letter)}
        for word in text.split()
        for letter in word[1:]
    ]


def events(trial, kind):
    return [each for each in trial.all("/audit") if each["kind"] == kind]


def subject(trial, subject_id):
    return trial.get("/allocations", subject_id=subject_id)["items"][-1]


def report_text(trial):
    text = re.sub(r"<style.*?</style>|<[^>]*>", " ", trial.get("/report"), flags=re.DOTALL)
    return " ".join(html.unescape(text).split())


def restore_into(api, export):
    """As `dosepath restore` does, which verifies the export first."""
    from dosepath.access.roles import COMMAND_LINE
    from dosepath.record.archive import read_archive, restore
    from dosepath.record.store import TrialStore

    archive = read_archive(json.loads(export))
    with closing(Database(api.http.app.state.service.settings.database_url)) as database:
        restore(database, TrialStore(), COMMAND_LINE, archive)
    return TrialApi(api.http, api.key, archive.trial_id)


def moved(trial, api):
    """The trial, exported and restored into another service, where it must be just the same."""
    copy = restore_into(api, trial.export("json"))
    assert copy.assert_verifies() == trial.assert_verifies()
    for path in ("", "/recommendation", "/allocations"):
        assert copy.get(path) == trial.get(path)
    return copy


def assert_only_for_statisticians(trial, path, **body):
    """Then a statistician does it."""
    before = trial.assert_verifies()["events"]
    for role in ("site", "monitor", "pharmacist"):
        trial.as_role(role).change(path, 403, **body)
    assert trial.assert_verifies()["events"] == before
    trial.as_role("statistician").change(path, **body)


def assert_blind(trial, *secrets):
    """None of `secrets`, which an admin can find, is in anything that a site or monitor can read."""

    def readable(client, *more):
        paths = ["", "/recommendation", "/allocations", "/audit", *more]
        return "\n".join(client.request("GET", path).text for path in paths)

    unmasked = readable(trial)
    assert [each for each in secrets if str(each) not in unmasked] == []
    exports = [f"/export?format={each}" for each in ("csv", "json", "odm")]
    for role in ("site", "monitor"):
        masked = readable(trial.as_role(role), "/estimate", "/report", *exports)
        assert [each for each in (*secrets, *SECRET_DOSES) if str(each) in masked] == []


def _play(trial, script, allocated, doses):
    for word in script.split():
        if match := re.fullmatch(r"([+*]?)(\d)([NTPntEB]+)", word):
            purpose = {"purpose": "expansion"} if match[1] == "+" else {}
            names = [f"S{allocated + 1 + place}" for place in range(len(match[3]))]
            allocated += len(names)
            for name in names:
                got = trial.allocate(name, **purpose)
                assert got["dose"] == doses[int(match[2]) - 1], (
                    f"{name} of {word} was allocated {got['dose']}."
                )
                assert (got.get("purpose") == "backfill") == (match[1] == "*"), (
                    f"{name} of {word}: {got['purpose']}."
                )
            for name, letter in zip(names, match[3], strict=True):
                if letter != "P":
                    trial.outcome(name, _VALUES[letter])
                if letter in _EFFICACY:
                    trial.outcome(name, _EFFICACY[letter], endpoint="efficacy")
        elif match := re.fullmatch(r"(S\d+):again", word):
            trial.allocate(match[1])
            allocated += 1
        else:
            path, body = _request(word)
            if path in ("/overrides", "/approvals") and (seen := reviews(trial)):
                body = body | {"reviews": [each["id"] for each in seen]}
            trial.change(path, **body)


def _request(word):
    if word in _PLAIN_ROUTES:
        return _PLAIN_ROUTES[word]
    if match := re.fullmatch(r"(S\d+)([=@:~])([\w.]+)", word):
        name, sign, rest = match.groups()
        if sign == "@":
            path, body = "/doses-given", {"dose": float(rest)}
        elif sign == ":":
            path, body = _SUBJECT_ROUTES[rest]
        else:
            path, body = "/outcome-withdrawals", {"endpoint": "efficacy"} if sign == "~" else {}
            if rest != "P":
                path, body = "/outcomes", body | {"value": int(rest) if sign == "~" else _VALUES[rest]}
        return path, {"subject_id": name, **body}
    verb, dose, size, past_bar = re.fullmatch(r"(\w+):([\d.]+)(?:x(\d+))?(!?)", word).groups()
    if verb == "expand":
        return "/expansions", {"doses": [float(dose)], "subjects_per_dose": int(size)}
    body = {"dose": float(dose)} | ({"cohort_size": int(size)} if size else {})
    return _DOSE_ROUTES[verb], body | ({"acknowledge_bar": True} if past_bar else {})

"""What the console relies on: parts that are masked, lazy, never empty, and fit for a strict policy."""

import ast
import re
from collections import Counter
from importlib import import_module
from pathlib import Path

import pytest
from jinja2 import DictLoader

import dosepath
from dosepath.reports import service_log
from dosepath.reports.plotting import plot
from dosepath.reports.rendering import STYLESHEET, environment
from dosepath.reports.trial import FRAGMENTS
from dosepath.storage.events import SERVICE_LOG, read_events
from tests.release.test_interface import every_release
from tests.release.test_stored_trials import load
from tests.reports.pages import HOSTILE, Page, checked_page, report_of
from tests.support.api import TrialApi, in_process
from tests.support.scripts import SECRET_DOSES, play, start


@pytest.fixture(scope="module")
def blinded(calculator):
    trial = start(calculator, "boin", doses=SECRET_DOSES, blinded=True, approval="escalation")
    second, top = SECRET_DOSES[1], SECRET_DOSES[-1]
    play(trial, f"1NNN approve:{second} 2NP S4=T S1:out S2:void end shut:{top} reopen:{top}", SECRET_DOSES)
    play(trial, f"S5@{SECRET_DOSES[0]} override:{SECRET_DOSES[0]} expand:{SECRET_DOSES[0]}x2 pause resume")
    trial.change("/amendments", design=trial.get()["design"] | {"overdose_control": {"cutoff": 0.9}})
    trial.outcome("S3", 1, endpoint="efficacy")
    trial.outcome("S3", 0, endpoint="efficacy", reason="Scan reread.")
    trial.change("/unblindings", subject_id="S3")
    return trial


def shown(report):
    return {name: html for name in FRAGMENTS if (html := report.fragment(name))}


@pytest.mark.parametrize(
    ("role", "expected"),
    [
        ("site", {"summary", "next", "pending", "subjects"}),
        ("monitor", {"summary", "next", "pending", "subjects", "deviations", "audit"}),
    ],
)
def test_a_blinded_role_gets_no_dose_in_any_fragment(blinded, role, expected):
    fragments = shown(report_of(blinded, role))
    assert set(fragments) == expected
    text = "".join(fragments.values())
    assert [each for each in (*SECRET_DOSES, " mg", "Approv", "toxicity", "0.9") if str(each) in text] == []


def test_a_pharmacist_gets_doses_and_never_an_outcome(blinded):
    text = checked_page("".join(shown(report_of(blinded, "pharmacist")).values()))
    assert "131.4159 mg" in text
    assert [
        each for each in ("Outcome", "Efficacy", "respon", "toxicity", "ending", "evaluable") if each in text
    ] == []


def test_a_page_of_all_fragments_has_no_inline_style_and_no_id_twice(blinded):
    fragments = shown(report_of(blinded, "statistician"))
    page = Page("".join(fragments.values()))
    assert {"estimate", "timeline", "audit"} <= set(fragments)
    assert "style" not in page.tags and "style" not in page.attributes
    assert max(Counter(page.ids).values()) == 1
    assert {each[1:] for each in page.addresses} <= set(page.ids)


def test_users_text_in_a_plot_is_not_taken_for_markup():
    text = 'a style="b: c" id="d" <g id="e">'
    assert f"{text}|" in checked_page(plot(HOSTILE, lambda axes: axes.set(title=text, xticks=[], yticks=[])))


def test_a_new_trial_has_no_empty_section(calculator):
    for kind in ("boin", "emax_balanced"):
        assert set(shown(report_of(calculator.trial(kind), "site"))) <= {
            *("summary", "next", "doses", "pathways", "design")
        }


def test_the_log_is_read_only_for_fragments_that_need_it(blinded):
    def refuse():
        raise LookupError

    report = report_of(blinded, "statistician", events=refuse, subject_link=lambda name: f'#"{name}')
    assert '<a href="#&#34;S1">S1</a>' in report.fragment("subjects") and report.fragment("doses")
    with pytest.raises(LookupError):
        report.fragment("audit")
    with pytest.raises(ValueError, match="no fragment 'curve'"):
        report.fragment("curve")


def test_another_folder_of_templates_has_the_filters_and_macros():
    own = '{% from "parts.html" import badge %}{{ badge(name ~ 0.04567|rounded, "good") }}'
    rendered = environment(DictLoader({"own.html": own})).get_template("own.html").render(name="<")
    assert rendered == '<span class="badge good">&lt;0.0457</span>'


def test_text_meets_wcag_aa_on_every_background():
    def luminance(colour):
        parts = [int(part, 16) / 255 for part in re.findall("..", colour * (6 // len(colour)))]
        linear = [each / 12.92 if each <= 0.04045 else ((each + 0.055) / 1.055) ** 2.4 for each in parts]
        return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2]

    colours = {
        name: luminance(value) for name, value in re.findall(r"--(\S+): #(\w+)", STYLESHEET.read_text())
    }
    darkest_wash = min(value for name, value in colours.items() if name.endswith("wash"))
    lightest_text = max(colours[name] for name in ("ink", "muted", "accent", "good", "warn", "danger"))
    assert (darkest_wash + 0.05) / (lightest_text + 0.05) >= 4.5


@pytest.mark.parametrize(
    ("role", "expected"),
    [
        (
            "statistician",
            [
                "Trial created|“Test” was created as a blinded trial.|",
                "Subject S1 was allocated 131.4159 mg (code ",
                "Subject S4 had their outcome changed from no toxicity to toxicity.|",
                "Subject S3 had their efficacy changed from response to no response.|",
                "1618.03 mg was reopened.|",
                "The next dose was set to 131.4159 mg",
                "Overdose control, ",
                "from 0.95 to 0.9.|",
            ],
        ),
        (
            "monitor",
            [
                "Subject S1 was allocated code ",
                "Masked event|Your role does not see what happened here.|",
                "Subject S4 had their outcome changed from 0 to 1.|DOSEPATH_ADMIN_KEY|(masked)|",
                "Subject S5 had the dose they received recorded.|",
                "Dose reopened|A dose was reopened.|",
                "Design amended|The design was amended.|",
                "Subject S3 was unblinded",
                "Unblinded data were read: trial.|",
            ],
        ),
    ],
)
def test_the_audit_trail_tells_each_role_what_it_may_know(blinded, role, expected):
    text = checked_page(report_of(blinded, role).audit())
    assert [each for each in expected if each not in text] == []


@every_release
def test_every_event_of_a_release_is_told_to_each_role_that_reads_it(release, tmp_path):
    """A release's database has every kind of event that it could write."""
    load(release, url := f"sqlite:///{tmp_path}/stored.db")
    with in_process(url) as api:
        for each in api.all("/v1/trials"):
            trial = TrialApi(api.http, api.key, each["id"])
            events = len(trial.all("/audit"))
            for role in ("statistician", "monitor"):
                told = re.findall(r"</strong><br>([^<]+\.)<", report_of(trial, role).audit(1, events))
                assert len(told) == events and not re.search(r"None|\{", "".join(told))


def test_a_page_of_the_audit_trail_is_that_part_of_the_whole(blinded):
    report = report_of(blinded, "statistician")
    amended = next(each["number"] for each in blinded.all("/audit") if each["kind"] == "design_amended")
    text = checked_page(report.audit(amended, amended + 1))
    assert re.findall(r"\|(\d+)\|\d{4}-", text) == [str(amended), str(amended + 1)]
    assert "from 0.95 to 0.9." in text and not report_of(blinded, "site").audit()


def test_a_subjects_history_has_their_events_alone(blinded):
    text = checked_page(report_of(blinded, "monitor").history("S4"))
    assert re.findall(r"Subject (S\d) (\w+)", text) == [("S4", "was"), ("S4", "has"), ("S4", "had")]
    assert not report_of(blinded, "site").history("S4")


def kinds_in_the_service_log():
    """The second argument of each call that appends to it, which is a string or a module's constant."""
    for path in Path(dosepath.__file__).parent.rglob("*.py"):
        if "append_to_service_log(" in (source := path.read_text("utf-8")):
            name = ".".join(("dosepath", *path.relative_to(dosepath.__path__[0]).with_suffix("").parts))
            for node in ast.walk(ast.parse(source)):
                if isinstance(node, ast.Call) and ast.unparse(node.func) == "append_to_service_log":
                    kind = node.args[1]
                    yield (
                        kind.value
                        if isinstance(kind, ast.Constant)
                        else getattr(import_module(name), kind.id)
                    )


def test_every_kind_in_the_services_log_has_a_sentence(calculator):
    assert set(kinds_in_the_service_log()) == set(service_log.TELLINGS)
    key = calculator.post("/v1/keys", 201, name=HOSTILE, role="site")
    calculator.request("DELETE", f"/v1/keys/{key['id']}", params={"reason": "Left."})
    with calculator.http.app.state.service.database.read() as connection:
        events = read_events(connection, SERVICE_LOG)
    assert f"The site key “{HOSTILE}” was issued for every trial." in checked_page(
        service_log.service_audit(events)
    )
    last = checked_page(service_log.service_audit(events, first=len(events)))
    assert f"The site key “{HOSTILE}” was revoked.|DOSEPATH_ADMIN_KEY|Left.|" in last and "issued" not in last

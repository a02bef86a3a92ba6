"""Record this version's interface and a database that it wrote: `python -m tests.release.freeze`.

Run it once for each release. What it has written is never edited, and it refuses to write over it.
"""

import inspect
import json
import sqlite3
from contextlib import closing
from pathlib import Path

import typer.main

import dosepath.designs
import dosepath.simulation
from dosepath import __version__
from dosepath.app import ROUTERS
from dosepath.cli import app
from dosepath.designs import EXAMPLES
from dosepath.record.events import KINDS
from dosepath.settings import Settings
from tests.support.api import in_process
from tests.support.databases import fresh_database
from tests.support.redcap import Redcap, settings_for

from .contents import fill

RELEASES = Path(__file__).with_name("frozen")
_FIXED_PATHS = ("/edc", "/reports", "/console/sign-in")
"""The console's other pages are for people, and may move."""


def public_names():
    """Beside the OpenAPI document: commands, flags, settings, Python names, kinds and other routes."""

    def commands(command, prefix):
        yield from (f"{prefix} {flag}" for parameter in command.params for flag in parameter.opts)
        for name, inner in getattr(command, "commands", {}).items():
            yield f"{prefix} {name}"
            yield from commands(inner, f"{prefix} {name}")

    names = [
        *commands(typer.main.get_command(app), "dosepath"),
        *(f"DOSEPATH_{name.upper()}" for name in Settings.model_fields),
    ]
    names += [
        f"{module.__name__}.{name}"
        for module in (dosepath.designs, dosepath.simulation)
        for name in module.__all__
    ]
    names += [f"simulate({name})" for name in inspect.signature(dosepath.simulation.simulate).parameters]
    names += [*(f"design {kind}" for kind in EXAMPLES), *(f"event {kind}" for kind in KINDS)]
    routes = [route for router in ROUTERS for route in router.routes if route.path.startswith(_FIXED_PATHS)]
    return sorted([*names, *(f"{method} {route.path}" for route in routes for method in route.methods)])


def main():
    folder = RELEASES / __version__
    folder.mkdir(parents=True)
    with fresh_database("sqlite") as url, Redcap() as project:
        with in_process(url, simulation_workers=1, **settings_for(project)) as api:
            (folder / "export.json").write_bytes(fill(api, project).export("json") + b"\n")
            (folder / "openapi.json").write_text(json.dumps(api.get("/openapi.json"), indent=1) + "\n")
        with closing(sqlite3.connect(url.removeprefix("sqlite:///"))) as database:
            (folder / "database.sql").write_text("\n".join(database.iterdump()) + "\n")
    (folder / "names.txt").write_text("\n".join(public_names()) + "\n")


if __name__ == "__main__":
    main()

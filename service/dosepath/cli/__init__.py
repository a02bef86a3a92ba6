"""The `dosepath` command. Commands import what they need when they run, so that `--help` is quick and a
simulation's worker processes do not load a web server.
"""

import os
import sys
from typing import Annotated

import typer

from .. import __version__
from . import demo, keys, records, serve, simulate

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.command()(serve.serve)
app.command()(demo.demo)
app.command()(simulate.simulate)
app.command("import")(records.import_file)
app.command()(records.export)
app.command()(records.verify)
app.command()(records.restore)
app.command()(records.backup)
app.add_typer(keys.app, name="keys")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(__version__)
        raise typer.Exit


@app.callback()
def _root(version: Annotated[bool, typer.Option("--version", callback=_print_version)] = False) -> None:
    """The next dose or arm of a dose-finding trial, and simulations of the same design."""


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the arrays are small, and idle threads spin
    from ..errors import Refusal, SetupError

    try:
        app()
    except Refusal as refusal:
        errors = refusal.extra.get("errors", [])
        lines = [f"  {_place(error)}: {error['detail']}" for error in errors] if len(errors) > 1 else []
        sys.exit("\n".join([f"Error: {refusal.detail}", *lines]))
    except SetupError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        sys.exit(f"Error: {error.filename}: {error.strerror}." if error.filename else f"Error: {error}")


def _place(error: dict[str, object]) -> str:
    return f"row {error['row']}, column {error['column']}" if error.get("row") else str(error["pointer"])

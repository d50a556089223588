"""The `biohil` command. Each module in `commands` is one subcommand, named after its function."""

import importlib
import json
import os
import pkgutil
import signal
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated

import typer

from biohil.core.errors import BiohilError, InputError
from biohil.hil.cli import commands, terminal

_FIRST_IN_HELP = ("run", "init", "doctor", "bench", "verify", "encode", "decode", "info")
_INTERRUPTED = 130
_OUR_OWN_FAULT = 3  # never 1, which CI would read as a verdict


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    if arguments is None:
        arguments = sys.argv[1:]
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # tidy up as for Ctrl-C
    try:
        with warnings.catch_warnings():
            terminal.show_warnings()
            status = _app()(list(arguments) or ["--help"], "biohil", standalone_mode=False)
        return int(status or 0)
    except (KeyboardInterrupt, typer.Abort):
        return _INTERRUPTED
    except Exception as error:
        if os.environ.get("BIOHIL_DEBUG"):
            raise
        message, status = _explain(error)
        terminal.note(f"error: {message}")
        if "--json" in arguments:
            print(json.dumps({"verdict": "error", "error": message}))
        return status


def _explain(error: Exception) -> tuple[str, int]:
    if isinstance(error, BiohilError):
        return str(error), error.exit_status
    if isinstance(error, typer.TyperException):
        return f"{error.format_message()} (see --help)", InputError.exit_status
    if isinstance(error, OSError) and error.strerror:
        place = f"{error.filename}: " if error.filename else ""
        return place + error.strerror, InputError.exit_status
    return f"a fault in biohil: {error!r}; BIOHIL_DEBUG=1 shows where", _OUR_OWN_FAULT


def _app() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_biohil)
    found = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in dict.fromkeys([*(name for name in _FIRST_IN_HELP if name in found), *found]):
        app.command(name)(getattr(importlib.import_module(f"{commands.__name__}.{name}"), name))
    return app


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"biohil {version('biohil')}")
        raise typer.Exit


def _biohil(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Co-simulate an ECG or EMG recorder, from the electrodes to a verdict.

    Exit status: 0 pass, 1 a limit failed or bits differ, 2 bad input, 3 a tool is missing or
    failed.
    """

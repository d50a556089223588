"""The `biohil` command. Each module in `commands` is one subcommand, named after its function."""

import importlib
import json
import pkgutil
import signal
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated

import typer

from biohil.core.errors import InputError, explain
from biohil.hil.cli import commands, terminal

_FIRST_IN_HELP = ("run", "init", "doctor", "bench", "verify", "encode", "decode", "info")
_INTERRUPTED = 130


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
        if isinstance(error, typer.TyperException):
            error = InputError(f"{error.format_message()} (see --help)")
        message, status = explain(error)
        terminal.note(f"error: {message}")
        if "--json" in arguments:
            print(json.dumps({"verdict": "error", "error": message}))
        return status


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

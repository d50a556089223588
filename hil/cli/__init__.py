"""The `biohil` command. Each module in `commands` is one subcommand, named after its function."""

import atexit
import functools
import gc
import importlib
import os
import pkgutil
import signal
import sys
import threading
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import typer

from biohil.core.errors import InputError, explain, warn
from biohil.hil.cli import commands, terminal

_FIRST_IN_HELP = ("run", "init", "doctor", "bench", "tune", "verify", "encode", "decode", "info")
_INTERRUPTED = 130
_RETRY_S = 0.05
_OBJECTS_PER_COLLECTION = 50_000


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    if arguments is None:
        arguments = sys.argv[1:]
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # tidy up as for Ctrl-C
        sys.unraisablehook = _keep_ctrl_c
        # Our matrices are small, and threads that wait for a busy core make them 50 times slower.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        # Nearly all objects belong to modules, and looking among them for garbage finds none.
        gc.set_threshold(_OBJECTS_PER_COLLECTION)
        atexit.register(gc.freeze)
    try:
        with warnings.catch_warnings():
            terminal.show_warnings()
            group = typer.main.get_command(_app())
            _warn_of_repeats(group, arguments)
            status = group.main(list(arguments) or ["--help"], "biohil", standalone_mode=False)
        return int(status or 0)
    except (KeyboardInterrupt, typer.Abort):
        return _INTERRUPTED
    except Exception as error:
        if isinstance(error, typer.TyperException):
            error = InputError(f"{error.format_message()} (see --help)")
        message, status = explain(error)
        terminal.say_error(message, "--json" in arguments)
        return status


def _warn_of_repeats(group: Any, arguments: Sequence[str]) -> None:
    """The parser keeps the last value of an option, and drops the others in silence."""
    command = group.commands.get(arguments[0]) if arguments else None
    given = Counter(word.partition("=")[0] for word in arguments if word.startswith("-"))
    for option in command.params if command else ():
        takes_one = not (option.multiple or getattr(option, "is_flag", False))
        if takes_one and sum(given[name] for name in option.opts) > 1:
            warn(f"{option.opts[0]} takes one value, so only the last is used")


def _keep_ctrl_c(lost: "sys.UnraisableHookArgs") -> None:
    """Python drops an interrupt that lands in a finaliser, such as one that ends a user's codec."""
    if lost.exc_type is KeyboardInterrupt:
        threading.Timer(_RETRY_S, os.kill, (os.getpid(), signal.SIGTERM)).start()
    else:
        sys.__unraisablehook__(lost)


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
        command = getattr(importlib.import_module(f"{commands.__name__}.{name}"), name)
        app.command(name)(_leaving_no_old_verdict(command))
    return app


def _leaving_no_old_verdict(command: Callable[..., int | None]) -> Callable[..., int | None]:
    """After an error, `--out` and `--junit` must not go on saying pass."""

    @functools.wraps(command)
    def guarded(**given: Any) -> int | None:
        try:
            return command(**given)
        except Exception as error:
            if out := given.get("out"):
                from biohil.hil.results.run import RunResult
                from biohil.hil.suite import verdict_files

                result = RunResult(command.__name__).failing(error)
                if result.name == "compare":
                    verdict_files.withdraw_comparison(out, result)
                elif result.name == "diff":
                    verdict_files.withdraw_diff(out)
                else:
                    verdict_files.withdraw_results(out, result, given.get("junit"))
            raise

    return guarded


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

"""`biohil board`"""

import sys
from contextlib import closing, suppress
from pathlib import Path
from typing import Annotated

import typer

from biohil.core.errors import blaming
from biohil.hil.cli import options, terminal


def board(
    listen: Annotated[
        str | None,
        typer.Option(
            metavar="HOST:PORT", help="Use TCP. HOST defaults to 127.0.0.1; 0 is any PORT."
        ),
    ] = None,
    elf: Annotated[
        Path | None, typer.Option(metavar="FILE", help="An LPC2138 image of your own.")
    ] = None,
    real_time: Annotated[
        bool, typer.Option("--real-time", help="Run no faster than the real chip and its UART.")
    ] = False,
    json: options.Json = False,
) -> int:
    """Be a board: the firmware on an emulated LPC2138, behind a pseudo-terminal or TCP."""
    from biohil.digital.arm.cpu import FaultError
    from biohil.digital.arm.image import read_image
    from biohil.digital.firmware.build import build_firmware
    from biohil.digital.virtual.board import VirtualBoard
    from biohil.digital.virtual.ports import TcpPort, TerminalPort

    image = read_image(elf or build_firmware())
    try:
        with blaming(elf):
            virtual = VirtualBoard(image)
        port = TerminalPort(virtual.line.baud) if listen is None else TcpPort(listen)
        with closing(port), suppress(KeyboardInterrupt):
            terminal.say_json({"port": port.url}) if json else terminal.say(port.url)
            sys.stdout.flush()
            terminal.note("the board is up; Ctrl-C ends it")
            virtual.serve(port, real_time=real_time)
    except FaultError as fault:
        terminal.note(f"error: the firmware failed: {fault}")
        return terminal.EXIT_STATUS["fail"]
    return 0

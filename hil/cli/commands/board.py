"""`biohil board`"""

import math
import sys
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from biohil.core.errors import InputError, blaming
from biohil.core.files import scratch_folder
from biohil.hil.cli import options, terminal
from biohil.hil.cli.options import option, switch

if TYPE_CHECKING:
    from biohil.digital.virtual.board import Pins


def board(
    listen: str | None = option("HOST:PORT", "Use TCP. HOST defaults to 127.0.0.1; 0 is any PORT."),
    elf: Path | None = option("FILE", "An LPC2138 image of your own."),
    scenario: Path | None = option("FILE", "Feed the ADC with this stimulus and front-end."),
    settings: list[str] | None = options.SETTINGS,
    delay_s: float = option("S", "Start the stimulus this late.", default=0, min=0),
    clock_ppm: float = option(
        "PPM", "Run the board's clock too fast by this much.", default=0, min=-1e4, max=1e4
    ),
    real_time: bool = switch("--real-time", "Run no faster than the real chip and its UART."),
    json: bool = options.JSON,
) -> int:
    """Be a board: the firmware on an emulated LPC2138, behind a pseudo-terminal or TCP."""
    from biohil.digital.arm.image import read_image
    from biohil.digital.firmware.build import build_firmware
    from biohil.digital.report import FaultError
    from biohil.digital.virtual.board import VirtualBoard, mid_scale
    from biohil.digital.virtual.ports import TcpPort, TerminalPort

    if not math.isfinite(delay_s + clock_ppm):
        raise InputError("--delay-s and --clock-ppm take finite numbers")
    if not scenario and (settings or delay_s):
        raise InputError("--set and --delay-s need a --scenario")
    image = read_image(elf or build_firmware())
    pins = _simulated_pins(scenario, settings, delay_s) if scenario else mid_scale
    try:
        with blaming(elf):
            virtual = VirtualBoard(image, pins, clock_ppm)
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


def _simulated_pins(scenario: Path, settings: list[str] | None, delay_s: float) -> "Pins":
    from biohil.hil.runs.capture.pins import SimulatedPins
    from biohil.hil.scenario.planning import plan_of
    from biohil.hil.scenario.settings import parse_settings

    plan = plan_of(scenario, parse_settings("--set", settings))
    with scratch_folder() as scratch, terminal.progress_bars() as start:
        return SimulatedPins(plan, delay_s, scratch, start)

"""How a figure is read from a fixture: by us, and by a script for plain ngspice beside it."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from biohil.analog.bench.player import Player
from biohil.analog.bench.trial import Trial
from biohil.analog.loops import Break
from biohil.analog.netlist.expression import (
    ARITHMETIC,
    Call,
    Expression,
    Voltage,
    call,
    substituted,
)
from biohil.analog.netlist.model import GROUND, CircuitSource
from biohil.analog.ngspice import ladder
from biohil.analog.ngspice.deck import Deck
from biohil.analog.ngspice.operating_point import options, starting_at
from biohil.analog.ngspice.session import Session, UnsolvedError
from biohil.analog.rig import Rig
from biohil.core.checks import Undefined, Value
from biohil.core.signals import Floats

_READ = "quantity read"  # the net that carries it, in a script's deck
READING = Voltage("reading", GROUND)  # stands for the reading, in the formula of a figure


@dataclass(frozen=True)
class Taken:
    value: Value
    clipping: tuple[str, ...] = ()  # the op-amps that reached their swing meanwhile


@dataclass(frozen=True)
class Script:
    cards: list[str]
    commands: list[str]  # they leave the vector `figure`


@dataclass(frozen=True)
class Measurement:
    """One candidate for a figure, which is the worst of its candidates."""

    label: str
    take: Callable[[], Taken]
    script: Callable[[], Script] | None = None
    part: str = ""  # the one that it is about, if any
    lead: str = ""  # the one that is read, unless it is about the whole board


@dataclass(frozen=True)
class Reading:
    """From a quantity `w` at the times `t` to one number. In a script `n` is their count."""

    of: Callable[[Floats, Floats], Value]
    script: str


def _until_it_ends(w: Floats, t: Floats) -> Value:
    if w[-1] > 0:
        return Undefined(f"it has not recovered after {t[-1] - t[0]:.3g} s")
    return float(((t - t[0]) * (w > 0)).max())


PEAK_TO_PEAK = Reading(lambda w, t: float(np.ptp(w)), "vecmax(w) - vecmin(w)")
HIGHEST = Reading(lambda w, t: float(w.max()), "vecmax(w)")
INTEGRAL = Reading(lambda w, t: float(w.sum() * (t[1] - t[0])), "mean(w) * n * (t[1] - t[0])")
TIME_ABOVE_ZERO = Reading(_until_it_ends, "vecmax((t - t[0]) * (w gt 0))")


def steepest(lag: int) -> Reading:
    """The largest change over so many samples."""
    late, early = f"w[{lag},n-1]", f"w[0,n-{lag + 1}]"
    return Reading(
        lambda w, t: float(abs(w[lag:] - w[:-lag]).max()), f"vecmax(abs({late}-{early}))"
    )


def held_for(lag: int) -> Reading:
    """The highest level that samples so far apart both reach: what an ADC sees at its worst."""
    late, early = f"w[{lag},n-1]", f"w[0,n-{lag + 1}]"
    script = f"vecmax({late} + {early} - abs({late} - {early})) / 2"
    return Reading(lambda w, t: float(np.minimum(w[lag:], w[:-lag]).max()), script)


def scaled(factor: float, shift: float = 0.0) -> Expression:
    return call("+", call("*", float(factor), READING), float(shift))


def read(
    player: Player,
    trial: Trial,
    reading: Reading,
    figure: Expression = READING,
    quantity: Expression | None = None,
    label: str = "",
    part: str = "",
    lead: str = "",
) -> Measurement:
    """The quantity is by default the pin's voltage."""
    what = Voltage(trial.rig.pin, GROUND) if quantity is None else quantity

    def take() -> Taken:
        trace = player.play(trial)
        value = reading.of(trace.of(what), trace.times_s)
        if not isinstance(value, Undefined):
            found = substituted(figure, lambda _: float(value))
            assert isinstance(found, float)
            return Taken(found, tuple(trace.clipping))
        return Taken(value, tuple(trace.clipping))

    def script() -> Script:
        probe = CircuitSource(_READ, (_READ, GROUND), "V", what)
        run = replace(trial.for_ngspice, netlist=player.guided(trial).netlist.plus(probe))
        with Session() as spice:  # the deck gets the settings with which ngspice gets through
            rest_v = run.rest_v(spice)
            if trial.duration_s:
                spice.needed.clear()
                with suppress(UnsolvedError):
                    run.volts(spice, [trial.rig.pin])
            deck, cards = run.cards(ladder.highest(spice.needed), rest_v)
        read, first = deck.net(_READ), trial.first_read
        commands = ["op", f"let w = v({read})"]
        if trial.duration_s:
            commands = [run.command, f"linearize v({read})", "let last = length(time) - 1"]
            commands += [f"let w = v({read})[{first},last]", f"let t = time[{first},last]"]
        commands += ["let n = length(w)", f"let reading = {reading.script}"]
        return Script([*cards, f".save v({read})"], [*commands, f"let figure = {_formula(figure)}"])

    return Measurement(" ".join(filter(None, (label, trial.label))), take, script, part, lead)


def noise(label: str, rig: Rig, gain: float, rms_uv: float, band_hz: Floats) -> Measurement:
    """At the input: `rms_uv` is our figure."""

    def script() -> Script:
        deck = Deck(rig.netlist)
        source, span = deck.source_of(rig.drives[0]), f"{band_hz[0]:g} {band_hz[-1]:g}"
        commands = [f"noise v({deck.net(rig.pin)}) {source} dec 100 {span}"]
        # ngspice's own total is NaN where a source of noise does not reach the output.
        commands += ["setplot noise1", "let so_far = integ(onoise_spectrum * onoise_spectrum)"]
        commands += [f"let figure = sqrt(vecmax(so_far)) * {1e6 / gain!r}"]
        return Script(_at_rest(deck, rig.drives[0], noise=True), commands)

    return Measurement(label, lambda: Taken(rms_uv), script)


def margin(
    label: str, rig: Rig, place: Break, hz: Floats, degrees: Callable[[], Value]
) -> Measurement:
    """A phase margin: `degrees` gives our figure."""

    def script() -> Script:
        deck, sweep = Deck(rig.netlist), f"ac dec 1000 {hz[0]:g} {hz[-1]:g}"
        commands = [
            sweep,
            f"let returned = -v({deck.net(place.returned)}) / v({deck.net(place.sent)})",
            f"alter @{deck.source_of(place.series)}[acmag] = 0",
            f"alter @{deck.source_of(place.shunt)}[acmag] = 1",
            sweep,
            f"let sent = v({deck.net(place.amps)})",
            "let loop = (ac1.returned * (1 - sent) - sent) / (ac1.returned * sent + 1 + sent)",
            "let size = mag(loop)",
            f"let degrees = 180 - abs(ph(loop)) * {180 / math.pi!r}",
            "let n = length(size)",
            "let falls = (size[0,n-2] ge 1) * (size[1,n-1] lt 1)",
            "let figure = vecmin(degrees[0,n-2] + 360 * (1 - falls))",
        ]
        return Script(_at_rest(deck, place.series), commands)

    return Measurement(label, lambda: Taken(degrees()), script)


def weight_error(
    rig: Rig, drive: str, hz: float, gain: complex, weight: complex, due: float
) -> Measurement:
    """Of one drive at the pin, in percent of `gain`: `weight` is what we find."""

    def script() -> Script:
        deck, over = Deck(rig.netlist), f"({gain.real!r} + j({gain.imag!r}))"
        figure = f"let figure = 100 * mag(v({deck.net(rig.pin)}) / {over} - ({due!r}))"
        return Script(_at_rest(deck, drive), [f"ac lin 1 {hz!r} {hz!r}", figure])

    return Measurement("", lambda: Taken(100 * abs(weight - due)), script)


def _at_rest(deck: Deck, drive: str, *, noise: bool = False) -> list[str]:
    cards = deck.lines(lambda name: f"dc 0 ac {int(name == drive)}", noise=noise)
    if deck.netlist.has_devices:
        cards += [f".options {options(ladder.RUNGS[1], deck.netlist)}"]
        cards += starting_at(deck.netlist.rest_v, deck)
    return cards


def _formula(figure: Expression) -> str:
    if not isinstance(figure, Call):
        return "reading" if figure == READING else f"({figure!r})"
    terms = [_formula(term) for term in figure.arguments]
    if figure.function in ARITHMETIC:
        return f"({figure.function.join(terms)})"
    return f"{figure.function}({terms[0]})"

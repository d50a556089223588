"""Measurements of a circuit at rest: response, noise, common mode, input impedance."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from biohil.analog.bench import weights
from biohil.analog.bench.player import Player
from biohil.analog.bench.setup import Band, Setup
from biohil.analog.body import drive
from biohil.analog.body.interference import Mains
from biohil.analog.body.model import (
    COMMON,
    DIFFERENTIAL,
    NO_ELECTRODES,
    WIRE,
    Body,
    Electrode,
    in_one_lead,
)
from biohil.analog.front_end import FrontEnd
from biohil.analog.netlist.expression import Expression, Voltage, call
from biohil.analog.netlist.model import GROUND
from biohil.analog.rig import Complexes, Rig, SmallSignal, Threshold
from biohil.analog.solver import Solver
from biohil.core.checks import Undefined, Value
from biohil.core.signals import Floats

SWEEP_HZ = np.geomspace(1e-3, 1e5, 1601)
NOISE_HZ = np.geomspace(0.1, 1e4, 501)
NOTCH_HZ = np.linspace(45, 65, 401)

_MOST_DB = 200.0  # ideal parts cancel exactly, and JSON has no infinity
_MOST_MEGOHM = 1e6
_LEAST_GAIN = 1e-12
_AS_GOOD_AS_A_WIRE_F = 1.0
_EARTHING_F = 1e-3
_ONE_INPUT = Undefined("the circuit has one input")
_NO_NOTCH = Undefined("there is no dip in 45 to 65 Hz")


@dataclass
class _Shared:
    """What does not depend on the lead that is read."""

    rigs: dict[Body, Rig] = field(default_factory=dict)
    responses: dict[tuple[Body, str, bytes], Complexes] = field(default_factory=dict)
    drive: dict[str, Value] = field(default_factory=dict)


class Analyser:
    """Its own figures are those of its front-end's `lead`; `leads` has an analyser for each."""

    def __init__(self, front_end: FrontEnd, setup: Setup, solver: Solver) -> None:
        self.front_end, self.setup, self.solver = front_end, setup, solver
        self.rig = front_end.in_lead(front_end.lead).on(NO_ELECTRODES)
        self._board, self.player = front_end, Player(solver, front_end.engine)
        self._shared = _Shared()

    @property
    def leads(self) -> Mapping[str, "Analyser"]:
        is_one = self.front_end.only or len(self.front_end.outputs) == 1
        return {self.front_end.lead: self} if is_one else self._each_lead

    @cached_property
    def _each_lead(self) -> dict[str, "Analyser"]:
        found = {}
        for lead in self.front_end.outputs:
            own = found[lead] = Analyser(self.front_end.in_lead(lead), self.setup, self.solver)
            own._board, own.player, own._shared = self._board, self.player, self._shared
        return found

    @property
    def electrodes(self) -> list[str]:
        """Those that its leads are made of."""
        return [name for name in self.front_end.electrodes if self.leads_with(name)]

    def leads_with(self, electrode: str) -> dict[str, str]:
        """The output of each of its leads that the electrode is part of."""
        ideal, outputs = self.front_end.weights, self.front_end.outputs
        return {lead: outputs[lead] for lead in self.leads if electrode in ideal[lead]}

    @cached_property
    def swings(self) -> list[Threshold]:
        """Those of the op-amps that can move this lead."""
        return [swing for swing in self.rig.swings if self.front_end.moves(swing.name)]

    @property
    def earthed(self) -> FrontEnd:
        """For mains through a coupling: any third electrode then carries its current."""
        return replace(self.front_end, reference=self.front_end.third)

    def in_one_lead(self, lead: str, network: Electrode) -> Rig:
        """The rest are on the generator's common, which two electrodes must not leave free."""
        body = in_one_lead(lead, network, self.front_end.electrodes)
        body = body if self.front_end.has_third else replace(body, stray_f=_EARTHING_F)
        if body not in self._shared.rigs:
            first = next((name for name, its in self._board.weights.items() if lead in its), None)
            self._shared.rigs[body] = self._board.in_lead(first or self._board.lead).on(body)
        return self._shared.rigs[body]

    @cached_property
    def at_rest(self) -> SmallSignal:
        return self.solver.linearise(self.rig)

    @cached_property
    def gain(self) -> float:
        return max(abs(self.at(self.setup.gain_hz)), _LEAST_GAIN)

    @cached_property
    def reference_gain(self) -> float:
        return max(abs(self.at(self.setup.reference_hz)), _LEAST_GAIN)

    @property
    def rest_v(self) -> float:
        return float(self.at_rest.dc_v([self.rig.pin])[0])

    @property
    def at_the_input(self) -> Expression:
        """How far the pin is from its rest, over the gain."""
        return call("/", call("-", Voltage(self.rig.pin, GROUND), self.rest_v), self.gain)

    def response(self, hz: Floats) -> Complexes:
        return self.at_rest.response(DIFFERENTIAL, [self.rig.pin], hz)[:, 0]

    def at(self, hz: float) -> complex:
        return complex(self.response(np.array([hz]))[0])

    def polarity(self) -> Value:
        if self.gain <= _LEAST_GAIN:
            return Undefined("the output does not respond")
        return weights.polarity_of(self.response(weights.near(self.setup.gain_hz)))

    @cached_property
    def sweep(self) -> Complexes:
        return self.response(SWEEP_HZ)

    def corners(self) -> dict[str, Value]:
        excess = np.log(np.maximum(abs(self.sweep) * math.sqrt(2) / self.gain, 1e-300))
        above = np.flatnonzero(excess >= 0)
        low: Value = Undefined("the low corner, if any, is below 1 mHz")
        high: Value = Undefined("the high corner, if any, is above 100 kHz")
        if len(above) and above[0] > 0:
            low = _crossing(excess, above[0] - 1, above[0])
        if len(above) and above[-1] < len(excess) - 1:
            high = _crossing(excess, above[-1] + 1, above[-1])
        return {"low_corner_hz": low, "high_corner_hz": high}

    def band_percent(self, band_hz: Band) -> tuple[Floats, Floats]:
        """Frequencies, and the response's deviation from its reference at each."""
        hz = np.geomspace(*band_hz, 400)
        hz = np.union1d(hz, NOTCH_HZ[(band_hz[0] < NOTCH_HZ) & (band_hz[1] > NOTCH_HZ)])
        return hz, 100 * (abs(self.response(hz)) / self.reference_gain - 1)

    def notch(self) -> dict[str, Value]:
        coarse = abs(self.response(NOTCH_HZ))
        lowest = int(coarse.argmin())
        if not 0 < lowest < len(coarse) - 1 or coarse[lowest] > self.gain / math.sqrt(2):
            return dict.fromkeys(("notch_hz", "notch_depth_db", "notch_edge_db"), _NO_NOTCH)
        hz = np.linspace(NOTCH_HZ[lowest - 1], NOTCH_HZ[lowest + 1], 401)
        fine = abs(self.response(hz))
        mains_hz = 50 if NOTCH_HZ[lowest] < 55 else 60
        edge = abs(self.response(np.array([mains_hz - 0.5, mains_hz + 0.5]))).max()
        return {
            "notch_hz": hz[fine.argmin()],
            "notch_depth_db": _decibels(self.gain, fine.min()),
            "notch_edge_db": _decibels(self.gain, edge),
        }

    @property
    def folds_from_hz(self) -> float:
        """The lowest frequency that the ADC would fold into the band."""
        setup = self.setup
        top_hz = min((setup.upper_band_hz or setup.band_hz)[1], setup.adc_rate_hz / 2)
        return setup.adc_rate_hz - top_hz

    def aliasing_db(self) -> float:
        first_hz = self.folds_from_hz
        beyond = abs(self.sweep[first_hz < SWEEP_HZ])
        return _decibels(self.gain, beyond.max(initial=abs(self.at(first_hz))))

    @cached_property
    def noise_v2_per_hz(self) -> Floats:
        """At the input, at `NOISE_HZ`."""
        at_rest = self.player.linearise(self._board.on(Body()), {})
        return at_rest.noise_v2_per_hz(NOISE_HZ, self.rig.pin) / self.gain**2

    def noise_uv_rms(self, band_hz: Band = (NOISE_HZ[0], NOISE_HZ[-1])) -> float:
        hz = np.geomspace(*band_hz, len(NOISE_HZ))
        return 1e6 * math.sqrt(np.trapezoid(np.interp(hz, NOISE_HZ, self.noise_v2_per_hz), hz))

    def cmrr_db(self, hz: float, *, fixture: bool, balanced: bool = False) -> Value:
        """Both gains are taken at `hz`, so that a notch earns nothing."""
        if len(self.front_end.electrodes) == 1:
            return _ONE_INPUT
        network, at_hz = WIRE if balanced else Electrode(), np.array([hz])
        gains = (
            abs(self._with_mains(lead, network, fixture, COMMON, self.rig.pin, at_hz)[0])
            for lead in self._own_electrodes[: 1 if balanced else None]
        )
        return _decibels(abs(self.at(hz)), max(gains))

    def drive(self) -> dict[str, Value]:
        found = self._shared.drive
        if self.front_end.reference is not None and not found:
            gain = drive.loop_gain(self._board.on(Body()), self.solver, drive.LOOP_HZ)
            sizes_db, at = 20 * np.log10(abs(1 + gain)), math.log(self.setup.mains_hz)
            size_db = float(np.interp(at, np.log(drive.LOOP_HZ), sizes_db))
            found["drive_gain_db"] = round(size_db, 5) + 0.0  # without a loop, it is rounding
            found["drive_phase_margin_deg"] = drive.phase_margin_deg(gain)
        return found

    def input_megohm(self, hz: Floats) -> float:
        """From the share of the voltage that is lost in an electrode."""
        electrode = Electrode()
        electrode_ohm = 1 / (1 / electrode.ohm + 2j * np.pi * hz * electrode.farad)
        lowest = _MOST_MEGOHM
        for lead in self._own_electrodes:
            net = self.front_end.electrodes[lead]
            kept = self._with_mains(lead, electrode, False, DIFFERENTIAL, net, hz)
            ohm = abs(electrode_ohm * kept) / np.maximum(abs(1 - kept), 1e-30)
            lowest = min(lowest, ohm.min() / 1e6)
        return lowest

    @property
    def _own_electrodes(self) -> list[str]:
        return [*self.front_end.weights[self.front_end.lead]]

    def _with_mains(
        self, lead: str, network: Electrode, fixture: bool, drive: str, net: str, hz: Floats
    ) -> Complexes:
        """The response at an output or at that electrode. One solve serves every lead."""
        body, board = in_one_lead(lead, network, self.front_end.electrodes), self._board
        body = replace(body, mains=Mains(self.setup.mains_hz, 1.0))
        if fixture:
            board = replace(board, reference=board.third)
        else:  # a third electrode must go on setting the body's DC level, and nothing else
            body = replace(body, stray_f=_AS_GOOD_AS_A_WIRE_F)
        nets = [*board.outputs.values(), board.electrodes[lead]]
        if (key := (body, drive, hz.tobytes())) not in self._shared.responses:
            if body not in self._shared.rigs:
                self._shared.rigs[body] = board.on(body)
            at_rest = self.player.linearise(self._shared.rigs[body], {})
            self._shared.responses[key] = at_rest.response(drive, nets, hz)
        return self._shared.responses[key][:, nets.index(net)]


def _crossing(excess: Floats, below: int, above: int) -> float:
    return float(np.exp(np.interp(0, excess[[below, above]], np.log(SWEEP_HZ[[below, above]]))))


def _decibels(larger: float, smaller: float) -> float:
    ratio = max(larger, 1e-100) / max(smaller, 1e-100)
    return float(np.clip(20 * math.log10(ratio), -_MOST_DB, _MOST_DB))

"""Why a check failed: the stage, and the parts within it that move the figure most."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from biohil.analog.bench import levels, pulses, weights
from biohil.analog.bench.frequency import Analyser
from biohil.analog.bench.measure import Measurements, solved
from biohil.analog.bench.procedure import AbsentError, Procedure, Unsolved
from biohil.analog.bench.procedures.lead_weights import LeadWeights
from biohil.analog.body.lead_gains import RESPONDS
from biohil.analog.models.op_amp import is_ours
from biohil.analog.netlist.model import GROUND, Element, Noise, Passive
from biohil.analog.netlist.parts import parts_of, value_of, with_values
from biohil.analog.ngspice.session import UnsolvedError
from biohil.analog.tolerance import parts_within
from biohil.core.checks import Undefined, Value, format_value
from biohil.core.signals import Floats

Figure = Callable[[Analyser], float]

_NUDGE = 1.02
_MOST_NUDGED = 120
_MOST_NAMED = 6
_WORTH_NAMING = 0.4  # of the largest effect
_LEAST_EFFECT = 1e-4  # of the figure
_NEAR_AN_END = 0.05  # of the ADC's range
_NO_PART = "no resistor or capacitor"
_NO_BLAME = "ngspice could not solve the trials that would name a part"


class Causes:
    def __init__(
        self, analyser: Analyser, measured: Measurements, procedures: Sequence[Procedure]
    ) -> None:
        self._procedures = {metric: each for each in procedures for metric in each.worst}
        self._analyser, self._measured = analyser, measured
        self._front_end, self._setup = analyser.front_end, analyser.setup
        self._named: list[str] = []
        self.blamed: dict[str, list[str]] = {}  # the parts that each cause so far names, by metric

    def cause(self, metric: str) -> str:
        """Nothing, for a figure that is unsolved: no part is known to be at fault."""
        if isinstance(self._measured.metrics[metric], Unsolved):
            return ""
        self._named = self.blamed[metric] = []
        found = solved(lambda: self._cause(metric))
        return _NO_BLAME if isinstance(found, Unsolved) else found

    def _cause(self, metric: str) -> str:
        if metric == RESPONDS:
            return self._silence()
        if metric in self._procedures:
            return self._of_a_test(metric)
        if metric in ("adc_bits", "adc_rate_hz"):
            return f"the ADC: set adc.{metric.removeprefix('adc_')}"
        if metric == "polarity":
            return "the inputs are swapped, or a stage inverts"
        if metric == "uv_per_lsb":
            gain = format_value(self._analyser.gain)
            return f"the ADC's {self._setup.adc_bits} bits are too few for a gain of {gain}"
        if metric in ("input_range_mv", "headroom_v"):
            return self._clipping(with_adc=metric == "input_range_mv")
        if metric == "offset_range_mv":
            return self._at_swing(self._measured.offset_limiters, "under that offset")
        if metric.startswith("cmrr"):
            return self._common_mode(metric)
        if metric == "recovery_s":
            return self._slowness()
        figure = self._figure_for(metric)
        return self._blame(figure) if figure else ""

    def _figure_for(self, metric: str) -> Figure | None:
        if metric.endswith("_corner_hz") or metric.startswith("notch"):
            hz = self._figure(metric if metric.endswith("_hz") else "notch_hz", 0.0)
            return (lambda a: abs(a.at(hz)) / a.gain) if hz else None
        figures: dict[str, Figure] = {
            "gain": lambda a: a.gain,
            "drive_gain_db": lambda a: _number(a.drive()["drive_gain_db"]),
            "drive_phase_margin_deg": lambda a: _number(a.drive()["drive_phase_margin_deg"]),
            "aliasing_db": Analyser.aliasing_db,
            "band_noise_uv_rms": lambda a: a.noise_uv_rms(a.setup.band_hz),
            "input_megohm": lambda a: a.input_megohm(np.array([a.setup.gain_hz])),
            "band_input_megohm": lambda a: a.input_megohm(np.array(a.setup.band_hz)),
            "output_dc_v": lambda a: a.rest_v,
            "impulse_uv": lambda a: float(abs(_linear_aftermath(a)).max()),
            "impulse_slope_uv_per_s": lambda a: float(abs(np.diff(_linear_aftermath(a))).max()),
        }
        return figures.get(metric)

    def _of_a_test(self, metric: str) -> str:
        """The setting in which the figure is worst, and what is at fault there."""
        figure, procedure = self._measured.figures[metric], self._procedures[metric]
        if figure.worst is None:
            return ""
        label, why = figure.worst.label, ""
        self._named += filter(None, [figure.worst.part])
        clipping = [n for n in figure.clipping if not figure.worst.lead or self._front_end.moves(n)]
        if metric == "overload_recovery_s":
            why = self._slowness()
        elif metric == "range_error_percent" and not clipping:
            why = self._clipping(with_adc=True)
        elif clipping and (procedure.blames_parts or metric == "range_error_percent"):
            why = self._at_swing(clipping, "then")
        elif metric == "noise_uv_pp":
            why = self._noise_and_steps()
        elif metric == "lead_error_percent" and isinstance(procedure, LeadWeights):
            return self._wrong_weight(procedure)
        elif procedure.blames_parts:
            # Near -100 %, a part's effect is tiny against the figure, but not against what is left.
            whole = 100 * metric.endswith("band_min_percent")
            why = self._blame(lambda a: whole + _taken_again(procedure, metric, label, a))
        return ", ".join(filter(None, (label, why)))

    def _silence(self) -> str:
        pinned = levels.saturated(self._analyser)[:_MOST_NAMED]
        why = f"{self._by_stage(pinned)} saturates at rest" if pinned else ""
        if self._front_end.has_several_leads and not why:
            why = LeadWeights().weighed(self._as_drawn).miswiring(self._front_end.lead)
        return "; ".join(filter(None, (f"its gain is {format_value(self._analyser.gain)}", why)))

    def _wrong_weight(self, test: LeadWeights) -> str:
        lead, found = self._front_end.lead, test.weighed(self._as_drawn)
        if miswiring := found.miswiring(lead):
            return miswiring
        errors = found.errors(lead)
        effects = {n: test.weighed(each).errors(lead) - errors for n, each in self._drawn.items()}
        parts = weights.explaining(errors, effects)
        why = f"set by {self._by_stage(parts)}" if parts else "and no one part's value explains it"
        return f"{found.describe(lead)}, {why}"

    def _slowness(self) -> str:
        return self._blame(lambda a: abs(a.at(self._figure("low_corner_hz", 0.01))) / a.gain)

    def _noise_and_steps(self) -> str:
        step_uv, rms_uv = self._figure("uv_per_lsb", 0.0), self._figure("noise_uv_rms", 0.0)
        if (lsb := self._setup.adc_noise_lsb) is not None and step_uv * max(lsb, 0.3) > rms_uv:
            return f"set by the ADC, whose steps are {format_value(step_uv)} µV"
        return self._blame(Analyser.noise_uv_rms)

    def _common_mode(self, metric: str) -> str:
        hz = self._setup.mains_hz * (2 if metric == "cmrr_harmonic_db" else 1)

        def rejection_db(analyser: Analyser) -> float:
            return _number(analyser.cmrr_db(hz, fixture=metric != "cmrr_direct_db", balanced=True))

        if isinstance(self._measured.metrics[metric], Undefined):
            return ""
        if rejection_db(self._analyser) < self._figure(metric, 0.0) + 6:
            return f"even with equal electrodes: {self._blame(rejection_db)}"
        loading = self._blame(lambda a: a.input_megohm(np.array([hz])))
        return f"the inputs load one electrode more than the other: {loading}"

    def _clipping(self, with_adc: bool) -> str:
        headrooms = [
            headroom
            for headroom in self._measured.headrooms
            if with_adc or headroom.name != levels.ADC
        ]
        if not headrooms:
            return ""
        pinned = [name for name in self._measured.pinned if name != levels.ADC]
        offset = f"on an offset of up to ±{1e3 * self._setup.offset_v:g} mV"
        causes = [self._at_swing(pinned, offset if self._measured.responds else "at rest")]
        causes += self._outside_the_adc() if with_adc else []
        first = min(headrooms, key=lambda headroom: headroom.range_v).name
        where = first if first == levels.ADC else self._by_stage([first])
        return "; ".join(filter(None, causes)) or f"{where} clips first"

    def _outside_the_adc(self) -> list[str]:
        setup, dc_v = self._setup, round(self._figure("output_dc_v", 0.0), 6) + 0.0
        near_v = _NEAR_AN_END * setup.adc_span_v
        if setup.adc_low_v + near_v < dc_v < setup.adc_high_v - near_v:
            return []
        reads = f"the ADC reads {setup.adc_low_v:g} to {setup.adc_high_v:g} V"
        if not setup.adc_low_v and dc_v <= near_v:
            reads += " (if yours reads below 0 V too, set adc.bipolar = true)"
        return [f"the pin rests at {dc_v:.3g} V, and {reads}"]

    def _at_swing(self, op_amps: list[str], when: str) -> str:
        return f"{self._by_stage(op_amps)} cannot swing far enough {when}" if op_amps else ""

    def _blame(self, figure: Figure) -> str:
        """The parts that were drawn come first, and then those within the op-amps' models."""
        nominal, effects, is_complete = figure(self._as_drawn), {}, True
        for nudged in self._in_turn():
            for name, analyser in nudged.items():
                try:
                    effects[name] = abs(figure(analyser) - nominal)
                except (UnsolvedError, AbsentError):
                    is_complete = False
            if (largest := max(effects.values(), default=0.0)) > _LEAST_EFFECT * abs(nominal):
                ranked = sorted(effects, key=lambda name: -round(effects[name] / largest, 3))
                named = (n for n in ranked[:_MOST_NAMED] if effects[n] >= _WORTH_NAMING * largest)
                return "set by " + self._by_stage(named)
        return self._elsewhere() if is_complete else _NO_BLAME

    def _in_turn(self) -> Iterator[dict[str, Analyser]]:
        """Where the lesser of two equal inputs sets a figure, only lowering a part moves it."""
        yield self._drawn
        yield self._lowered
        yield self._within_op_amps

    def _elsewhere(self) -> str:
        netlist = self._front_end.netlist
        others = [chip.name for chip in netlist.chips]
        others += (
            e.name for e in netlist.board if value_of(e) is None and not isinstance(e, Noise)
        )
        tried = len(self._drawn) + len(self._within_op_amps)
        none = f"none of the first {tried} parts" if tried >= _MOST_NUDGED else _NO_PART
        listed = ", ".join(others[:_MOST_NAMED]) + ", ..." * (len(others) > _MOST_NAMED)
        none += " outside the chips' models" * bool(self._models)
        return f"{none} moves it" + f", so look to {listed}" * bool(others)

    @cached_property
    def _as_drawn(self) -> Analyser:
        return self._with({})

    @cached_property
    def _drawn(self) -> dict[str, Analyser]:
        """On the board, or in a subcircuit that is no op-amp."""
        return self._nudged([*parts_of(self._front_end.netlist).values(), *self._within(False)])

    @cached_property
    def _lowered(self) -> dict[str, Analyser]:
        return self._nudged(list(parts_of(self._front_end.netlist).values()), 1 / _NUDGE)

    @cached_property
    def _within_op_amps(self) -> dict[str, Analyser]:
        return self._nudged(self._within(True))

    def _within(self, of_op_amps: bool) -> list[Element]:
        netlist, models = self._front_end.netlist, self._models
        chips = {chip.name for chip in netlist.chips if bool(chip.plus_pin) == of_op_amps} - models
        return [part for part in parts_within(netlist).values() if part.chip in chips]

    @cached_property
    def _models(self) -> set[str]:
        """The chips whose parts nobody could change: ours, and those built of transistors."""
        netlist = self._front_end.netlist
        makers = {e.chip for e in netlist.elements if e.kind in "QJM"}
        return {chip.name for chip in netlist.chips if is_ours(chip) or chip.name in makers}

    def _nudged(self, parts: Sequence[Element], factor: float = _NUDGE) -> dict[str, Analyser]:
        own = (p for p in parts if not self._front_end.only or self._front_end.moves(p.name))
        passive = [part for part in own if isinstance(part, Passive)][:_MOST_NUDGED]
        return {part.name: self._with({part.name: part.value * factor}) for part in passive}

    def _with(self, values: Mapping[str, float]) -> Analyser:
        """Only differences count here, so the quickest engine serves."""
        netlist = with_values(self._front_end.netlist, values)
        front_end = replace(self._front_end, netlist=netlist, engine="fast")
        return Analyser(front_end, self._setup, self._analyser.solver)

    def _by_stage(self, names: Iterable[str]) -> str:
        stages: dict[str, list[str]] = {}
        for name in dict.fromkeys(names):
            self._named.append(name)
            stages.setdefault(self._stage_of(name), []).append(name)
        *first, last = (
            f"{stage} ({', '.join(parts)})" if stage else ", ".join(parts)
            for stage, parts in stages.items()
        )
        return f"{', '.join(first)} and {last}" if first else last

    def _stage_of(self, name: str) -> str:
        """A netlist names no stages, so a part belongs to the op-amp whose pins it shares most."""
        netlist = self._front_end.netlist
        if name in self._front_end.stages:
            return f"the {self._front_end.stages[name]}"
        if (part := parts_of(netlist).get(name)) is None:
            return ""
        shared = {}
        for chip in netlist.chips:
            swing = chip.swing
            rails = {GROUND, *((swing.positive_rail, swing.negative_rail) if swing else ())}
            nets = ({net for _, net in chip.pins} - rails) & set(part.nodes)
            shared[chip.name] = len(nets) - 0.5 * bool(swing and swing.output in nets)
        nearest = max(shared, key=shared.__getitem__, default="")
        if not shared.get(nearest):
            return ""
        return f"the stage of {nearest}" if shared[nearest] >= 1 else f"the stage after {nearest}"

    def _figure(self, metric: str, otherwise: float) -> float:
        return _number(self._measured.metrics[metric], otherwise)


def _taken_again(procedure: Procedure, metric: str, label: str, analyser: Analyser) -> float:
    """A label can name a frequency that a nudge has moved; then the whole figure serves."""
    for name, measurement in procedure.candidates(analyser):
        if (name, measurement.label) == (metric, label):
            return _number(measurement.take().value)
    return _number(procedure.figures(analyser)[metric].value)


def _number(value: Value, otherwise: float = 0.0) -> float:
    return otherwise if isinstance(value, Undefined) else value


def _linear_aftermath(analyser: Analyser) -> Floats:
    """What follows the impulse if nothing clips: much quicker than a run in time for each part."""
    rate_hz, count = 500, 8000
    drive = np.arange(count) < pulses.IMPULSE_S * rate_hz
    hz = np.fft.rfftfreq(count, 1 / rate_hz).astype(np.float64)
    smoothed = np.fft.rfft(drive) * np.cos(np.pi * hz / rate_hz) ** 2
    pin = np.fft.irfft(smoothed * analyser.response(hz) / analyser.gain)
    return np.asarray(
        pin[round((pulses.IMPULSE_S + pulses.BLANKING_S) * rate_hz) : rate_hz] - pin[-10]
    )

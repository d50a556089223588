"""What the zoomable plot of a run holds, within the bytes that the page can spare for it.

Each lead has an overview: the lowest and the highest of each stride, which is drawn as a band and
never as a line. It also has pieces with every sample: first those around a failure, then the worst
stretch and the start, and then others all over the record, until it is whole or the bytes run out.
"""

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from biohil.core.signals import Floats
from biohil.hil.report import focus
from biohil.hil.report.packing import pack_arrays
from biohil.hil.report.spectra import Spectra, spectra_of
from biohil.hil.report.traces import Lane, envelope, traces_in
from biohil.hil.results.chain import ChainResult

MOST_LEADS = 16
_LEAST_LEAD_BYTES = 4000
_OVERVIEW_SHARE = 0.15
_BYTES_PER_VALUE = 1.3  # about, in base64
_FEWEST_STRIDES, _MOST_STRIDES, _SHORTEST_STRIDE = 40, 20_000, 32
_FEWEST_PIECES, _SHORTEST_PIECE, _LONGEST_PIECE = 8, 256, 4096
_AROUND_S = 10  # to each side of a time of interest
_ALWAYS_S = 0.4  # and of a failure, whatever it costs
_FINE_SPECTRA_BYTES = 30_000  # for a lead; with fewer, the spectra have fewer points
_DECADE_STEP = 0.01


def scope_data(run: ChainResult, lanes: Sequence[Lane], most_bytes: int) -> dict[str, Any]:
    """The worst lead may take half of the bytes; what it leaves goes to the others."""
    count = min(max(most_bytes // _LEAST_LEAD_BYTES, 1), MOST_LEADS)
    shown = focus.leads_worst_first(run)[:count]
    record = _Record.of(run, lanes, most_bytes // len(shown))
    leads: list[dict[str, Any]] = []
    for lead in shown:
        sharers = len(shown) - len(leads) if leads else min(len(shown), 2)
        leads.append(record.lead(lead, most_bytes // sharers))
        most_bytes -= size_of(leads[-1])
    return {
        "samples": run.samples,
        "rate_hz": run.rate_hz,
        "bits": run.bits,
        "stride": record.stride,
        "piece": record.piece,
        "lanes": [_describe(lane) for lane in lanes],
        "notes": [lane.note for lane in lanes if lane.note],
        "spectra": _describe_spectra(record.spectra) if record.spectra else None,
        "leads": leads,
    }


def size_of(data: object) -> int:
    return len(json.dumps(data, separators=(",", ":")))


def _describe(lane: Lane) -> dict[str, Any]:
    return {
        "title": lane.title,
        "unit": lane.traces[0].unit,
        "rails": lane.traces[0].rails,
        "is_logic": lane.is_logic,
        "traces": [{"label": trace.label, "colour": trace.colour} for trace in lane.traces],
    }


def _describe_spectra(spectra: Spectra) -> dict[str, Any]:
    return {
        "unit": spectra.unit,
        "step_hz": spectra.frequencies_hz[0],
        "traces": [{"label": t.label, "colour": t.colour} for t, _ in spectra.densities],
    }


@dataclass(frozen=True)
class _Record:
    run: ChainResult
    lanes: Sequence[Lane]
    stride: int  # samples to each step of the overview
    piece: int  # and to each piece
    envelopes: list[tuple[Floats, Floats]]  # by trace
    spectra: Spectra | None

    @classmethod
    def of(cls, run: ChainResult, lanes: Sequence[Lane], lead_bytes: int) -> "_Record":
        traces = traces_in(lanes)
        affordable = lead_bytes / _BYTES_PER_VALUE / len(traces)  # samples
        strides = np.clip(affordable * _OVERVIEW_SHARE / 2, _FEWEST_STRIDES, _MOST_STRIDES)
        stride = max(math.ceil(run.samples / strides), _SHORTEST_STRIDE)
        piece = int(np.clip(affordable / _FEWEST_PIECES, _SHORTEST_PIECE, _LONGEST_PIECE))
        envelopes = [envelope(trace, 0, run.samples, stride) for trace in traces]
        spectra = spectra_of(run, traces, 1024 if lead_bytes > _FINE_SPECTRA_BYTES else 256)
        return cls(run, lanes, stride, piece, envelopes, spectra)

    def lead(self, lead: int, most_bytes: int) -> dict[str, Any]:
        run, traces = self.run, traces_in(self.lanes)
        densities = self.spectra.densities if self.spectra else []
        data: dict[str, Any] = {
            "index": lead,
            "name": run.leads[lead].name,
            "failures": list(focus.failures_s(run, lead).items()),
            "worst_s": run.leads[lead].worst_at_s,
            "overview": pack_arrays(
                (extremes[:, lead], trace.step)
                for trace, pair in zip(traces, self.envelopes, strict=True)
                for extremes in pair
            ),
        }
        if densities:
            data["spectra"] = pack_arrays(
                (np.log10(density[:, lead]), _DECADE_STEP) for _, density in densities
            )
        return data | {"pieces": dict(self._pieces(lead, most_bytes - size_of(data)))}

    def _pieces(self, lead: int, most_bytes: int) -> Iterator[tuple[int, dict[str, Any]]]:
        traces, times_s = traces_in(self.lanes), focus.times_of_interest_s(self.run, lead)
        always = self._around(list(focus.failures_s(self.run, lead)) or times_s[:1], _ALWAYS_S)
        wanted = [*always, *self._around(times_s, _AROUND_S), *_spread(self._count)]
        for number in dict.fromkeys(wanted):
            start = number * self.piece
            stop = min(start + self.piece, self.run.samples)
            piece = pack_arrays((trace.read(start, stop)[:, lead], trace.step) for trace in traces)
            most_bytes -= size_of(piece)
            if most_bytes < 0 and number not in always:
                return
            yield number, piece

    @property
    def _count(self) -> int:
        return math.ceil(self.run.samples / self.piece)

    def _around(self, times_s: Sequence[float], reach_s: float) -> list[int]:
        """The pieces around each time in turn, the nearest first."""
        per_s, found = self.run.rate_hz / self.piece, []
        for at_s in times_s:
            first, last = (math.floor((at_s + side * reach_s) * per_s) for side in (-1, 1))
            near = np.arange(max(first, 0), min(last + 1, self._count))
            found += near[np.argsort(abs(near + 0.5 - at_s * per_s))].tolist()
        return found


def _spread(count: int) -> list[int]:
    """Every number below `count`, in an order of which any start is spread evenly."""
    golden = (math.sqrt(5) - 1) / 2
    order: list[int] = np.argsort(np.arange(count) * golden % 1).tolist()
    return order

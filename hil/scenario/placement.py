"""A record's leads, put on the named electrodes of a front-end."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from biohil.analog.body.montage import (
    Derivation,
    Weights,
    find_electrode,
    is_given_by,
    lead_named,
)
from biohil.analog.front_end import FrontEnd
from biohil.core.errors import InputError, warn
from biohil.core.signals import Source
from biohil.hil.runs.chain.plan import Analog
from biohil.signals.mixed import mixed
from biohil.signals.streams import holding_gaps

_MOST_LISTED = 16
_ROVING = "V"  # the chest electrode of a five-wire cable
_MOST_DISAGREEMENT = 0.05  # between a recorded lead and its sum; rounding leaves far less


def channels_for(front_end: FrontEnd, names: Sequence[str]) -> list[int]:
    """Those of a record that bear on its electrodes, if they give every output."""
    leads = _leads_of(names, front_end)
    if _lacking(leads, front_end):
        return list(range(len(names) if len(front_end.outputs) > 1 else 1))
    derivation = Derivation.of(leads, [*front_end.electrodes])
    return sorted({*derivation.played, *derivation.follow})


def on_the_electrodes(analog: Analog, record: Source) -> tuple[Analog, Source]:
    """With what each output should show. On a plain pair, any channel is played as it is."""
    if (front_end := analog.front_end).is_a_pair:
        return analog, record
    names, outputs = [channel.name for channel in record.channels], [*front_end.outputs]
    leads = _leads_of(names, front_end)
    if lacking := _lacking(leads, front_end):
        if len(outputs) == 1:
            warn(f"signal: it has no lead {outputs[0]}, so {_listed(names)} is played as that lead")
            return analog, record
        if any(leads) or len(names) != len(outputs):
            raise InputError(
                f"signal: the outputs {_listed(lacking)} of {front_end.name} do not follow from"
                f" the channels {_listed(names)}; choose a record that has those leads, or leave"
                " them out of front_end.outputs"
            )
        warn(f"signal: the channels {_listed(names)} are taken for the leads {_listed(outputs)}")
        leads = [lead_named(output) for output in outputs]
    derivation = Derivation.of(leads, [*front_end.electrodes])
    _say_what_is_assumed(record, leads, derivation)
    picked = np.eye(len(names))[:, derivation.played]
    played = mixed(record, [names[n] for n in derivation.played], picked)
    shares = tuple(map(tuple, derivation.shares.tolist()))
    placed = replace(analog, body=replace(analog.body, shares=shares), played=played)
    return placed, mixed(played, outputs, front_end.ideal_gains(shares))


def _leads_of(names: Sequence[str], front_end: FrontEnd) -> list[Weights | None]:
    """An electrode V stands where the record's first chest lead was taken."""
    leads, electrodes = [lead_named(name) for name in names], front_end.electrodes
    if find_electrode(_ROVING, electrodes) and lead_named(_ROVING) not in leads:
        for n, name in enumerate(next(iter(lead or "-")) for lead in leads):
            if name.startswith(_ROVING) and not find_electrode(name, electrodes):
                return [*leads[:n], lead_named(_ROVING), *leads[n + 1 :]]
    return leads


def _lacking(leads: Sequence[Weights | None], front_end: FrontEnd) -> list[str]:
    return [name for name, lead in front_end.weights.items() if not is_given_by(leads, lead)]


def _say_what_is_assumed(
    record: Source, leads: Sequence[Weights | None], derivation: Derivation
) -> None:
    names = [channel.name for channel in record.channels]
    used = {*derivation.played, *derivation.follow}
    if unused := [name for n, name in enumerate(names) if n not in used]:
        warn(f"signal.channels: {_listed(unused)} bear on no electrode, and are left out")
    if derivation.unknown:
        warn(f"signal: no lead of it holds {_listed(derivation.unknown)}, so that gets no signal")
    for name, lead in zip(names, leads, strict=True):
        if lead == lead_named(_ROVING) != lead_named(name):
            warn(f"signal: {name} is played on the electrode V; for another, name that electrode")
    for n, share in _disagreements(record, derivation).items():
        if share > _MOST_DISAGREEMENT:
            warn(
                f"signal: {names[n]} is {100 * share:.3g} % off what the record's other leads make"
                " of it, which no body could give; their sum stands in for it"
            )


def _disagreements(record: Source, derivation: Derivation) -> dict[int, float]:
    """For each lead that follows from those played: the RMS of its difference, over its own."""
    if not (count := len(derivation.follow)):
        return {}
    own = np.eye(len(record.channels))[:, [*derivation.follow]]
    differences = own.copy()
    differences[derivation.played] -= np.column_stack([*derivation.follow.values()])
    both = mixed(record, [""] * 2 * count, np.hstack([differences, own]))
    sums, squares = np.zeros((2, 2 * count))
    for chunk in holding_gaps(both):
        sums += chunk.stored.sum(axis=0)
        squares += np.square(chunk.stored).sum(axis=0)
    energies = np.maximum(squares - sums**2 / record.samples, 0).reshape(2, count).T.tolist()
    return {
        n: math.sqrt(off / size) if size else float(off > 0)
        for n, (off, size) in zip(derivation.follow, energies, strict=True)
    }


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:_MOST_LISTED]) + ", ..." * (len(names) > _MOST_LISTED)

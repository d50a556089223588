"""Lab Streaming Layer's XDF files, through pyxdf."""

import io
from typing import Any

from biohil.core.errors import warn
from biohil.signals.archives import read_whole
from biohil.signals.file import MAX_TRACKS, SignalFile, joined, library_errors, library_log
from biohil.signals.reading import Reading
from biohil.signals.rows import signals_in
from biohil.signals.rows.columns import Column, Role
from biohil.signals.rows.grid import ArrayGrid

MAX_BYTES = 256 << 20


def read_xdf(reading: Reading) -> SignalFile:
    """Each stream keeps its own clock, and starts at its own first sample."""
    import pyxdf

    data = read_whole(reading.path, MAX_BYTES)
    if b"<!ENTITY" in data:
        raise reading.error("it declares an XML entity; entities are never expanded")
    with library_errors(reading.path, "XDF"):
        with library_log("pyxdf") as complaints:
            streams, _ = pyxdf.load_xdf(
                io.BytesIO(data), synchronize_clocks=False, dejitter_timestamps=False
            )
        if complaints:
            warn(f"{reading.path}: it is damaged, and samples may be lost: {complaints[0][:100]}")
        any_rate = any(float(_field(each["info"], "nominal_srate")) > 0 for each in streams)
        sampled = [stream for stream in streams if _is_sampled(reading, stream, any_rate)]
        if len(sampled) > 1:
            warn(f"{reading.path}: its {len(sampled)} streams are not aligned in time")
        return joined(reading, [_signals(reading, s, len(sampled) > 1) for s in sampled])


def _field(node: Any, *path: str) -> Any:
    """pyxdf gives each XML element as a list of those of its name."""
    for name in path:
        node = (node.get(name) or [None])[0] if isinstance(node, dict) else None
    return node


def _is_sampled(reading: Reading, stream: dict[str, Any], any_rate: bool) -> bool:
    """Beside a stream that has a rate, one without holds events."""
    info = stream["info"]
    has_rate = float(_field(info, "nominal_srate")) > 0
    regular = (has_rate or not any_rate) and _field(info, "channel_format") != "string"
    if not (sampled := regular and len(stream["time_stamps"]) > 0):
        reading.account.leave_column(str(_field(info, "name")), "empty" if regular else "events")
    return sampled


def _signals(reading: Reading, stream: dict[str, Any], prefixed: bool) -> SignalFile:
    info, values = stream["info"], stream["time_series"]
    if values.shape[1] > MAX_TRACKS:
        raise reading.error(f"a stream has more than the limit of {MAX_TRACKS} channels")
    listed = (_field(info, "desc", "channels") or {}).get("channel", [])
    prefix = f"{_field(info, 'name')} " if prefixed else ""
    columns = [Column(0, f"{prefix}time stamps", "s", Role.TIME, arrival=True)]
    for n in range(values.shape[1]):
        about = listed[n] if len(listed) == values.shape[1] else None
        name = prefix + (_field(about, "label") or f"channel {n + 1}")
        rate_hz = float(_field(info, "nominal_srate")) or None
        if float(factor := _field(about, "scaling_factor") or 1) != 1:
            warn(f"{reading.path}: the scaling_factor of {name!r}, {factor}, is not applied")
        columns.append(Column(n + 1, name, _field(about, "unit") or "", Role.SIGNAL, rate_hz))
    return signals_in(reading, ArrayGrid([stream["time_stamps"], *values.T]), columns)

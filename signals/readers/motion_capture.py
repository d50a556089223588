"""The analog channels of a C3D file (c3d.org), through the c3d package."""

from typing import Any

import numpy as np

from biohil.core.signals import Floats
from biohil.signals.file import (
    SignalFile,
    Vector,
    check_values,
    coded,
    in_memory,
    library_errors,
    library_log,
)
from biohil.signals.reading import Reading
from biohil.signals.rows.timing import simplest
from biohil.signals.units import standard_unit

_FLOAT32 = 1e-7  # the rate's precision


def read_c3d(reading: Reading) -> SignalFile:
    import c3d

    path = reading.path
    with library_errors(path, "C3D"), library_log("c3d"), path.open("rb") as file:
        reader = c3d.Reader(file)
        count, frames = int(reader.analog_used), int(reader.frame_count)
        if not count * int(reader.analog_per_frame) * frames:
            raise reading.error("it holds no analog samples")
        check_values(path, count * int(reader.analog_per_frame) * frames)
        blocks = [analog for _, _, analog in reader.read_frames()]
        if len(blocks) < frames:
            raise reading.error(f"the header claims {frames} frames, but it holds {len(blocks)}")
        if reader.point_used:
            reading.account.leave_column("markers", "not analog")
        return in_memory(reading, _signals(reader, np.hstack(blocks)))


def _signals(reader: Any, physical: Floats) -> list[Vector]:
    names, units = _texts(reader, "LABELS"), _texts(reader, "UNITS")
    general, scales, offsets = reader.get_analog_transform_parameters()
    rate_hz = simplest(float(reader.analog_rate), _FLOAT32)
    integers = np.dtype(np.uint16 if reader.analog_format_unsigned else np.int16)
    signals: list[Vector] = []
    for n, values in enumerate(physical):
        name = names[n] if n < len(names) and names[n] else f"analog {n + 1}"
        unit, lsb = standard_unit(units[n] if n < len(units) else ""), float(scales[n] * general)
        if reader.point_scale > 0 and lsb:  # the file stores integers, which the package scales
            channel = coded(name, unit, lsb, -float(offsets[n]) * lsb, integers)
            values = np.rint(values / lsb + offsets[n])
        else:
            channel = coded(name, unit, 1, 0, values.dtype)
        signals.append((channel, rate_hz, values))
    return signals


def _texts(reader: Any, key: str) -> list[str]:
    """A parameter holds up to 255 entries, and goes on in `LABELS2`."""
    texts = []
    for suffix in ("", "2", "3", "4"):
        if (entry := reader.get(f"ANALOG:{key}{suffix}")) is not None and entry.bytes:
            texts += [str(text).strip(" \0") for text in np.ravel(entry.string_array)]
    return texts

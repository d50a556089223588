"""The analog channels of a C3D file (c3d.org), through the c3d package."""

import math
from itertools import islice
from typing import Any, BinaryIO

import numpy as np

from biohil.core.errors import warn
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
_MOST_FRAMES = 65535  # that the header can count
_BLOCK_BYTES = 512  # the last is filled up


def read_c3d(reading: Reading) -> SignalFile:
    path = reading.path
    with library_errors(path, "C3D"), library_log("c3d"), path.open("rb") as file:
        reader = _reader(file)
        count, frames = int(reader.analog_used), int(reader.frame_count)
        if not count * int(reader.analog_per_frame) * frames:
            raise reading.error("it holds no analog samples")
        check_values(path, count * int(reader.analog_per_frame) * frames)
        blocks = [analog for _, _, analog in islice(reader.read_frames(), frames)]
        if len(blocks) < frames:
            raise reading.error(f"the header claims {frames} frames, but it holds {len(blocks)}")
        if reader.last_frame == _MOST_FRAMES and path.stat().st_size - file.tell() >= _BLOCK_BYTES:
            raise reading.error(f"it goes on past frame {_MOST_FRAMES}, and does not say how far")
        if reader.point_used:
            reading.account.leave_column("markers", "not analog")
        signals = _signals(reader, np.hstack(blocks))
        is_inferred = reader.analog_format_unsigned and reader.get("ANALOG:FORMAT") is None
    if is_inferred:
        warn(f"{path}: its offsets lie near 32768, so its samples are taken as unsigned")
    return in_memory(reading, signals)


def _reader(file: BinaryIO) -> Any:
    import c3d

    class Reader(c3d.Reader):  # type: ignore[misc]
        @property
        def analog_rate(self) -> Any:
            """The package wants it to be exactly a multiple of a rate such as 59.94."""
            stated = super().analog_rate
            multiple = np.float64(self.point_rate) * self.header.analog_per_frame
            return multiple if math.isclose(stated, multiple, rel_tol=2 * _FLOAT32) else stated

        @property
        def analog_format(self) -> Any:
            """Files from before 2005 do not say that they are unsigned."""
            offsets = self.get("ANALOG:OFFSET")
            if self.get("ANALOG:FORMAT") is None and offsets is not None and offsets.bytes:
                from_the_middle = np.abs(offsets.uint16_array.astype(int) - 0x8000)
                return "UNSIGNED" if (from_the_middle < 0x1000).any() else "SIGNED"
            return super().analog_format

        @property
        def last_frame(self) -> int:
            return int(super().last_frame)  # in 16 bits, one more than 65535 is 0

    return Reader(file)


def _signals(reader: Any, physical: Floats) -> list[Vector]:
    names, units = _texts(reader, "LABELS"), _texts(reader, "UNITS")
    general, scales, offsets = reader.get_analog_transform_parameters()
    rate_hz = simplest(float(reader.analog_rate), 2 * _FLOAT32)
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

"""BIOPAC's AcqKnowledge files, through bioread."""

from typing import Any

from biohil.core.errors import warn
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
from biohil.signals.units import standard_unit


def read_acq(reading: Reading) -> SignalFile:
    from bioread.reader import Reader

    path = reading.path
    with library_errors(path, "a BIOPAC file"), library_log("bioread"), path.open("rb") as file:
        header = Reader.read_headers(file)
        if header.datafile is None:
            raise reading.error("it does not start as a BIOPAC file does")
        check_values(path, sum(channel.point_count for channel in header.datafile.channels))
        held = path.stat().st_size - header.data_start_offset
        if held < header.data_length:
            raise reading.error(
                f"it claims {header.data_length} bytes of samples, but holds {held}"
            )
        file.seek(0)
        recording = Reader.read(file).datafile
        signals = [_signal(channel) for channel in recording.channels]
    markers = recording.event_markers or ()
    if (segments := sum(marker.type_code == "apnd" for marker in markers)) > 1:
        warn(f"{path}: its {segments} segments are joined, without the pauses between them")
    return in_memory(reading, signals)


def _signal(channel: Any) -> Vector:
    values = channel.raw_data
    if len(values) != channel.point_count:
        raise ValueError(f"{channel.name!r} has {len(values)} of its {channel.point_count} samples")
    scale, offset = float(channel.raw_scale_factor), float(channel.raw_offset)
    described = coded(
        channel.name.strip(), standard_unit(channel.units), scale, offset, values.dtype
    )
    return described, float(channel.samples_per_second), values

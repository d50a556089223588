"""DICOM waveforms (PS3.3, C.10.9), through pydicom."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from biohil.core.errors import warn
from biohil.signals.file import SignalFile, Vector, coded, in_memory, library_errors, library_log
from biohil.signals.reading import Reading
from biohil.signals.units import ADU, standard_unit

_ONE_BEAT = re.compile(r"(?i)median|representative|averag")
_COMPANDED = ("MB", "AB")  # µ-law and A-law, for speech


def read_dicom(reading: Reading) -> SignalFile:
    """Median beats are left out if there is a recording."""
    import pydicom
    from pydicom.filereader import read_file_meta_info

    with library_errors(reading.path, "DICOM"), library_log("pydicom"):
        syntax = read_file_meta_info(reading.path).TransferSyntaxUID
        if syntax.is_deflated or not syntax.is_little_endian:
            raise reading.error(f"its transfer syntax, {syntax.name}, is not read")
        dataset = pydicom.dcmread(reading.path, stop_before_pixels=True)
        if not (groups := dataset.get("WaveformSequence")):
            raise reading.error("it holds no waveform; it may be an image or a report")
        longest_s = max(map(_duration_s, groups))
        beats = [n for n, group in enumerate(groups) if _is_one_beat(group, longest_s)]
        signals: list[Vector] = []
        for n, group in enumerate(groups):
            label = str(group.get("MultiplexGroupLabel") or f"group {n + 1}")
            if n in beats and len(beats) < len(groups):
                reading.account.leave_column(label, "derived")
            else:
                signals += _signals(dataset, n, f" ({label})" if signals else "")
    if len(beats) == len(groups):
        warn(f"{reading.path}: it holds only median beats, and no recording")
    return in_memory(reading, signals)


def _duration_s(group: Any) -> float:
    return float(group.NumberOfWaveformSamples / group.SamplingFrequency)


def _is_one_beat(group: Any, longest_s: float) -> bool:
    """A filtered copy of the recording is derived too, but is as long."""
    is_derived = group.get("WaveformOriginality") == "DERIVED"
    named = _ONE_BEAT.search(str(group.get("MultiplexGroupLabel") or ""))
    return bool(named) or (is_derived and _duration_s(group) < longest_s)


def _signals(dataset: Any, index: int, suffix: str) -> Iterator[Vector]:
    from pydicom.waveforms import multiplex_array

    group = dataset.WaveformSequence[index]
    if group.WaveformSampleInterpretation in _COMPANDED:
        raise ValueError("its samples are companded sound")
    codes = multiplex_array(dataset, index, as_raw=True)
    padding = np.frombuffer(group.get("WaveformPaddingValue") or b"", codes.dtype)[:1]
    for n, (about, values) in enumerate(zip(group.ChannelDefinitionSequence, codes.T, strict=True)):
        name = about.get("ChannelLabel") or _code(about, "ChannelSourceSequence", "CodeMeaning")
        unit = standard_unit(_code(about, "ChannelSensitivityUnitsSequence", "CodeValue"))
        sensitivity = about.get("ChannelSensitivity")
        lsb = float(sensitivity or 1) * float(about.get("ChannelSensitivityCorrectionFactor") or 1)
        offset = float(about.get("ChannelBaseline") or 0)
        label = f"{name or f'channel {n + 1}'}{suffix}"
        channel = coded(label, unit if sensitivity else ADU, lsb, offset, codes.dtype)
        present = np.where(values == padding[0], np.nan, values) if len(padding) else values
        yield channel, float(group.SamplingFrequency), present


def _code(about: Any, sequence: str, key: str) -> str:
    return str(items[0].get(key, "")) if (items := about.get(sequence)) else ""

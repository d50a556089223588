"""WFDB records of one segment or many. wfdb unpacks the samples."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

import numpy as np

from biohil.core.errors import InputError, warn
from biohil.core.files import require_file
from biohil.core.signals import Channel, Floats, spans
from biohil.signals.annotations import Annotations
from biohil.signals.base import between
from biohil.signals.file import (
    MAX_VALUES_IN_MEMORY,
    SignalFile,
    Track,
    library_errors,
)
from biohil.signals.readers.wfdb_header import (
    ABSENT,
    SAMPLE_BITS,
    SignalLine,
    WfdbHeader,
    read_header,
)

_FLAC = ("508", "516", "524")
_DIFFERENCES = "8"
_BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")  # the other labels mark rhythm, noise or waves
_PACED, _FLUTTER_BEGINS, _FLUTTER_ENDS = "/", "[", "]"
_MAX_FRAMES = 1 << 36  # a gap between segments takes no room, so no file's size bounds it


def read_wfdb(path: Path) -> SignalFile:
    header = read_header(path)
    record = _join(header) if header.segments else _single(header)
    labels = path.with_suffix(".atr")
    return replace(record, files=(*record.files, labels)) if labels.is_file() else record


@dataclass(frozen=True, eq=False)
class _Record(SignalFile):
    header: WfdbHeader

    def annotations(self) -> Annotations | None:
        path = self.path.with_suffix(".atr")
        if not path.is_file():
            return None
        import wfdb

        with library_errors(path, "WFDB annotations"):
            labels = wfdb.rdann(_record_name(self.path), "atr")
        times_s = labels.sample / float(labels.fs or self.header.frames_hz)
        beats_s = np.unique(times_s[np.isin(labels.symbol, _BEAT_SYMBOLS)])
        flutter_s = tuple(_flutter_episodes(labels.symbol, times_s))
        return Annotations(beats_s, flutter_s, _PACED in labels.symbol) if len(beats_s) else None


def _flutter_episodes(symbols: Sequence[str], times_s: Floats) -> Iterator[tuple[float, float]]:
    began_s = None
    for symbol, time_s in zip(symbols, times_s.tolist(), strict=True):
        if symbol == _FLUTTER_BEGINS and began_s is None:
            began_s = time_s
        elif symbol == _FLUTTER_ENDS and began_s is not None:
            yield began_s, time_s
            began_s = None
    if began_s is not None:
        yield began_s, np.inf


def _record_name(header_path: Path) -> str:
    name = str(header_path.absolute().with_suffix(""))
    if "::" in name:  # wfdb would hand it to fsspec as a chain of URLs
        raise InputError(f"{header_path}: wfdb cannot read a path that holds '::'")
    return name


@dataclass(frozen=True, eq=False)
class _Single(_Record):
    frames: int

    def read(self, chosen: Sequence[int], start: int, stop: int) -> Iterator[Floats]:
        lines = [self.header.signals[n] for n in chosen]
        for line in lines:
            if not line.calibrated:
                warn(f"{self.path}: no gain is given, so 200 per {line.channel.unit} is assumed")
        # The lowest number of each format marks a missing sample.
        marks = [
            np.nan if line.format == _DIFFERENCES else -(1 << (SAMPLE_BITS[line.format] - 1))
            for line in lines
        ]
        sums = np.zeros(len(lines), dtype=np.int64)
        for block in self._stored(chosen, start, stop):
            sums += np.ascontiguousarray(block.T).sum(axis=1).astype(np.int64)
            yield np.where(block == marks, np.nan, block)
        if stop - start == self.tracks[chosen[0]].samples and self.header.frames:
            for line, total in zip(lines, sums.tolist(), strict=True):
                if line.checksum and not line.skew and (total - line.checksum) % (1 << 16):
                    warn(f"{self.path}: channel {line.channel.name!r} fails its checksum")

    def _stored(self, chosen: Sequence[int], start: int, stop: int) -> Iterator[Floats]:
        signals = self.header.signals
        per_frame, width = signals[chosen[0]].per_frame, sum(s.per_frame for s in signals)
        # wfdb seeks only where the length is stated, and wrongly among differences.
        if self.header.frames and all(signals[n].format != _DIFFERENCES for n in chosen):
            first = start // per_frame
            parts = spans(first, -(-stop // per_frame), width)
            blocks = (self._frames(chosen, *part) for part in parts)
            return between(blocks, start - first * per_frame, stop - first * per_frame)
        if self.frames * width > MAX_VALUES_IN_MEMORY:
            raise InputError(
                f"{self.path}: a record in format 8, or whose header gives no length, is read "
                f"whole, up to {MAX_VALUES_IN_MEMORY:,} values"
            )
        whole = self._frames(chosen, 0, None)
        return (whole[first:last] for first, last in spans(start, stop, len(chosen)))

    def _frames(self, chosen: Sequence[int], first: int, last: int | None) -> Floats:
        import wfdb

        # wfdb would average a frame's several samples, but reads format 61 only when allowed to.
        single = self.header.signals[chosen[0]].per_frame == 1
        with library_errors(self.path, "a WFDB record"):
            record = wfdb.rdrecord(
                _record_name(self.path), first, last, list(chosen), False, smooth_frames=single
            )
        stored = record.d_signal if single else np.column_stack(record.e_d_signal)
        return np.asarray(stored, dtype=np.float64)


def _single(header: WfdbHeader) -> _Single:
    by_file: dict[str, list[SignalLine]] = {}
    for line in header.signals:
        by_file.setdefault(line.file, []).append(line)
    if ABSENT in by_file:
        raise InputError(f"{header.path}: it names no data file; open the record it is a part of")
    held = {name: _frames_held(header.path, lines) for name, lines in by_file.items()}
    frames = header.frames or min(held.values(), default=0)
    for name, count in held.items():
        if count < frames:
            raise InputError(
                f"{header.path}: the header claims {frames} samples, but {name} holds only {count}"
            )
    if any(line.skew > frames for line in header.signals):
        raise InputError(f"{header.path}: a signal's skew is longer than the record")
    files = (header.path, *(header.path.with_name(name) for name in by_file))
    tracks = tuple(_track(line, header.frames_hz, frames) for line in header.signals)
    return _Single(header.path, files, tracks, header, frames)


def _track(line: SignalLine, frames_hz: float, frames: int) -> Track:
    return Track(line.channel, frames_hz * line.per_frame, frames * line.per_frame)


def _frames_held(header_path: Path, lines: Sequence[SignalLine]) -> int:
    first = lines[0]
    path = header_path.with_name(first.file)
    if not path.exists():
        raise InputError(f"{header_path}: its data file {first.file} is missing")
    require_file(path)
    if any(line.format != first.format for line in lines):
        raise InputError(f"{header_path}: the signals in {first.file} differ in format")
    if first.format in _FLAC:
        import soundfile

        with library_errors(path, "FLAC"):
            return max(int(soundfile.info(path).frames) - first.offset, 0) // first.per_frame
    bits = Fraction(32, 3) if first.format in ("310", "311") else SAMPLE_BITS[first.format]
    values = max(path.stat().st_size - first.offset, 0) * 8 // bits
    return values // sum(line.per_frame for line in lines)


@dataclass(frozen=True)
class _Segment:
    frames: int
    record: _Single | None  # None is a gap
    sources: dict[int, int]  # for each track of the whole that it holds, which of its own that is


@dataclass(frozen=True, eq=False)
class _Joined(_Record):
    layout: tuple[SignalLine, ...]
    segments: tuple[_Segment, ...]

    def read(self, chosen: Sequence[int], start: int, stop: int) -> Iterator[Floats]:
        at = 0
        for segment in self.segments:
            samples = segment.frames * self.layout[chosen[0]].per_frame
            first, last = max(start - at, 0), min(stop - at, samples)
            if first < last:
                yield from self._read_segment(segment, chosen, first, last)
            at += samples

    def _read_segment(
        self, segment: _Segment, chosen: Sequence[int], start: int, stop: int
    ) -> Iterator[Floats]:
        present = {at: segment.sources[n] for at, n in enumerate(chosen) if n in segment.sources}
        if segment.record is None or not present:
            for first, last in spans(start, stop, len(chosen)):
                yield np.full((last - first, len(chosen)), np.nan)
            return
        for stored in segment.record.read(list(present.values()), start, stop):
            block = np.full((len(stored), len(chosen)), np.nan)
            for values, (at, own) in zip(stored.T, present.items(), strict=True):
                if self.tracks[chosen[at]].channel.bits is None:
                    channel = segment.record.tracks[own].channel
                    values = (values - channel.baseline) / channel.gain
                block[:, at] = values
            yield block


def _join(header: WfdbHeader) -> _Joined:
    """A first segment of no length lists the signals; the others then hold any of them, by name."""
    names = dict.fromkeys(name for name, _ in header.segments if name != ABSENT)
    headers = {name: _segment_header(header, name) for name in names}
    layout = next((part.signals for part in headers.values()), ())
    by_name = header.segments[0][1] == 0
    segments = tuple(
        _segment(headers.get(name), frames, layout, by_name)
        for name, frames in header.segments
        if frames
    )
    frames = sum(segment.frames for segment in segments)
    if header.frames not in (None, frames):
        raise InputError(
            f"{header.path}: the header claims {header.frames} samples, its segments {frames}"
        )
    if frames > _MAX_FRAMES:
        raise InputError(f"{header.path}: longer than the limit of {_MAX_FRAMES:,} samples")
    tracks = tuple(
        _track(replace(line, channel=_common(header, n, line, segments)), header.frames_hz, frames)
        for n, line in enumerate(layout)
    )
    files = [header.path, *(part.path for part in headers.values())]
    files += [path for segment in segments if segment.record for path in segment.record.files]
    return _Joined(header.path, tuple(dict.fromkeys(files)), tracks, header, layout, segments)


def _segment_header(whole: WfdbHeader, name: str) -> WfdbHeader:
    header = read_header(whole.path.with_name(f"{name}.hea"))
    if header.segments:
        raise InputError(f"{header.path}: a segment cannot have segments of its own")
    if header.frames_hz != whole.frames_hz:
        raise InputError(f"{header.path}: its rate differs from that of {whole.path.name}")
    return header


def _segment(
    header: WfdbHeader | None, frames: int, layout: Sequence[SignalLine], by_name: bool
) -> _Segment:
    if header is None:
        return _Segment(frames, None, {})
    record = _single(header)
    if record.frames < frames:
        raise InputError(f"{header.path}: it should hold {frames} samples, not {record.frames}")
    sources: dict[int, int] = {}
    for own, line in enumerate(header.signals):
        fits = (
            n
            for n, wanted in enumerate(layout)
            if (wanted.channel.name == line.channel.name if by_name else n == own)
            and wanted.per_frame == line.per_frame
            and n not in sources
        )
        if (track := next(fits, None)) is None:
            raise InputError(f"{header.path}: {line.channel.name!r} is not in the record's layout")
        sources[track] = own
    return _Segment(frames, record, sources)


def _common(
    header: WfdbHeader, track: int, line: SignalLine, segments: Sequence[_Segment]
) -> Channel:
    """Codes stay codes only if they mean the same in every segment."""
    name = line.channel.name
    found = {
        replace(segment.record.tracks[segment.sources[track]].channel, name=name)
        for segment in segments
        if segment.record and track in segment.sources
    } or {line.channel}
    if len({channel.unit for channel in found}) > 1:
        raise InputError(f"{header.path}: the unit of {name!r} changes between segments")
    widest = max(found, key=lambda channel: channel.bits or 0)
    same = len({(channel.gain, channel.baseline, channel.zero) for channel in found}) == 1
    return widest if same else Channel(name, widest.unit)

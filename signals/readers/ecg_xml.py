"""Resting ECGs in XML: GE's MUSE export, and HL7's annotated ECG. No entity is ever expanded."""

import base64
import zlib
from collections.abc import Iterator
from xml.etree.ElementTree import Element

import numpy as np

from biohil.core.errors import warn
from biohil.signals import words
from biohil.signals.archives import read_whole
from biohil.signals.file import SignalFile, Vector, coded, in_memory, library_errors
from biohil.signals.reading import Reading
from biohil.signals.rows.timing import simplest
from biohil.signals.units import VOLTS, standard_unit

# In UTF-8 or UTF-16. A serial log may start with `<512>`.
SIGNATURE = rb"(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\s\0]*<\0?([?!]|R\0?e\0?s|A\0?n\0?n)"
MAX_BYTES = 32 << 20
_MAX_ELEMENTS = 500_000


def read_xml(reading: Reading) -> SignalFile:
    from defusedxml import DefusedXmlException, ElementTree

    data = read_whole(reading.path, MAX_BYTES)
    if data.count(b"<") > 2 * _MAX_ELEMENTS:
        raise reading.error(f"it has over {_MAX_ELEMENTS:,} XML elements")
    with library_errors(reading.path, "an ECG in XML"):
        try:
            root = ElementTree.fromstring(data.lstrip())
        except DefusedXmlException:
            raise reading.error("it declares an XML entity; entities are never expanded") from None
        kind = root.tag.rpartition("}")[2]
        layouts = {"RestingECG": ("muse", _muse), "AnnotatedECG": ("aecg", _annotated)}
        if kind not in layouts:
            raise reading.error(f"XML of the kind <{kind[:40]}>; only MUSE and HL7 aECG are read")
        reading.account.layout, signals = layouts[kind]
        return in_memory(reading, list(signals(reading, root)))


def _text(element: Element, name: str, default: str | None = None) -> str:
    if (text := element.findtext(f"{{*}}{name}", default)) is None:
        raise ValueError(f"<{name}> is missing")
    return text.strip()


def _number(element: Element, name: str, default: str | None = None) -> float:
    return float(_text(element, name, default).replace(",", "."))  # MUSE follows the locale


def _muse(reading: Reading, root: Element) -> Iterator[Vector]:
    """Median beats are left out if there is a rhythm strip."""
    waveforms = root.findall("{*}Waveform")
    medians = [w for w in waveforms if _text(w, "WaveformType", "").casefold() == "median"]
    for waveform in waveforms:
        if waveform in medians and len(medians) < len(waveforms):
            reading.account.leave_column("Median", "derived")
            continue
        if waveform in medians:
            warn(f"{reading.path}: it holds only median beats, and no recording")
        rate_hz = _number(waveform, "SampleBase") * 10 ** _number(waveform, "SampleExponent", "0")
        for lead in waveform.iterfind("{*}LeadData"):
            yield _muse_lead(reading, lead, rate_hz)


def _muse_lead(reading: Reading, lead: Element, rate_hz: float) -> Vector:
    name, size = _text(lead, "LeadID"), int(_number(lead, "LeadSampleSize", "2"))
    data = base64.b64decode("".join(_text(lead, "WaveFormData").split()), validate=True)
    codes = np.frombuffer(data, f"<i{size}")
    if (due := _number(lead, "LeadSampleCountTotal", str(len(codes)))) != len(codes):
        raise reading.error(f"lead {name} claims {due:g} samples, but holds {len(codes)}")
    if _number(lead, "LeadDataCRC32", "0") % 2**32 not in (0, zlib.crc32(data)):
        warn(f"{reading.path}: the checksum of lead {name} is wrong")
    if _text(lead, "LeadOff", "").upper() == "TRUE":
        warn(f"{reading.path}: lead {name} is marked as off")
    unit = standard_unit(_text(lead, "LeadAmplitudeUnits", ""))
    lsb = _number(lead, "LeadAmplitudeUnitsPerBit")
    return coded(name, unit, lsb, 0, codes.dtype), rate_hz, codes


def _annotated(reading: Reading, root: Element) -> Iterator[Vector]:
    """Each set of sequences has one of times, and leads that were sampled together."""
    if root.find(".//{*}derivedSeries") is not None:
        reading.account.leave_column("derivedSeries", "derived")
    sets = root.findall("{*}component/{*}series/{*}component/{*}sequenceSet")
    if len(sets) > 1:
        warn(
            f"{reading.path}: it has {len(sets)} sets of leads, which may start at different times"
        )
    seen: set[str] = set()
    for number, sequence_set in enumerate(sets, 1):
        rate_hz = _sequence_rate(sequence_set)
        for sequence in sequence_set.iterfind("{*}component/{*}sequence"):
            code = _attribute(sequence, "code", "code")
            if not code.startswith("TIME_"):
                name = code.removeprefix("MDC_ECG_LEAD_").replace("AV", "aV")
                yield _sequence(
                    sequence, f"{name} (set {number})" if name in seen else name, rate_hz
                )
                seen.add(name)


def _attribute(element: Element, path: str, key: str, default: str | None = None) -> str:
    found = element.find("/".join(f"{{*}}{step}" for step in path.split("/")))
    if (value := default if found is None else found.get(key, default)) is None:
        raise ValueError(f"<{path}> has no {key}")
    return value


def _sequence_rate(sequence_set: Element) -> float:
    path = "component/sequence/value/increment"
    step, unit = (
        _attribute(sequence_set, path, "value"),
        _attribute(sequence_set, path, "unit", "s"),
    )
    if not (seconds := words.seconds_per(unit)):
        raise ValueError(f"its times are in {unit!r}")
    return simplest(1 / (float(step) * seconds), 1e-5)


def _sequence(sequence: Element, name: str, rate_hz: float) -> Vector:
    unit = standard_unit(_attribute(sequence, "value/scale", "unit", ""))
    origin = float(_attribute(sequence, "value/origin", "value", "0"))
    origin_unit = standard_unit(_attribute(sequence, "value/origin", "unit", unit))
    if origin and origin_unit != unit:
        origin *= VOLTS[origin_unit] / VOLTS[unit]
    codes = np.array(_text(sequence, "value/{*}digits").split(), dtype=np.float64)
    lsb = float(_attribute(sequence, "value/scale", "value"))
    return coded(name, unit, lsb, origin, codes.dtype), rate_hz, codes

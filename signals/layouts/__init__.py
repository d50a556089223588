"""Text as one maker's software, or one kind of logger, lays it out.

Each layout is known by a signature in the first lines, and has a reader of its own.
"""

from collections.abc import Callable

from biohil.signals.file import SignalFile
from biohil.signals.layouts import (
    acqknowledge,
    channel_lines,
    hexadecimal,
    json_packets,
    labchart,
    openbci,
    opensignals,
    packets,
    plain,
    serial,
    shimmer,
    stacked,
    vicon,
)
from biohil.signals.text import Text

Signature = Callable[[Text], bool]
Reader = Callable[[Text], SignalFile]


def _on_request(text: Text) -> bool:
    return False


# The first whose signature fits is taken.
LAYOUTS: dict[str, tuple[Signature, Reader]] = {
    "json": (json_packets.fits, json_packets.read),
    "vicon": (vicon.fits, vicon.read),
    "labchart": (labchart.fits, labchart.read),
    "acqknowledge": (acqknowledge.fits, acqknowledge.read),
    "opensignals": (opensignals.fits, opensignals.read),
    "openbci": (openbci.fits_gui, openbci.read_gui),
    "brainflow": (openbci.fits_brainflow, openbci.read_brainflow),
    "shimmer": (shimmer.fits, shimmer.read),
    "delsys": (channel_lines.fits_delsys, channel_lines.read_delsys),
    "biometrics": (channel_lines.fits_biometrics, channel_lines.read_biometrics),
    "spice": (plain.fits_spice, plain.read_spice),
    "stacked": (stacked.fits, stacked.read),
    "hex": (hexadecimal.fits, hexadecimal.read),
    "hex-signed": (_on_request, hexadecimal.read_signed),
    "hex-unsigned": (_on_request, hexadecimal.read_unsigned),
    "serial": (serial.fits, serial.read),
    "packets": (packets.fits, packets.read),
    "rows": (plain.fits_rows, plain.read_rows),
    "ragged": (plain.fits_ragged, plain.read_ragged),
    "table": (_on_request, plain.read_table),
}


def read_text(text: Text) -> SignalFile:
    reading = text.reading
    fitting = (name for name, (fits, _) in LAYOUTS.items() if fits(text))
    name = reading.overrides.layout or next(fitting, "table")
    reading.heeded.add("layout")
    reading.account.layout = name
    return LAYOUTS[name][1](text)

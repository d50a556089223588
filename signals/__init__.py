"""Where signals come from and go to: files, databases and generators, each as a `Source`."""

from biohil.signals.base import annotations_of, excerpt
from biohil.signals.codes import as_codes
from biohil.signals.opening import open_signal
from biohil.signals.reading import Overrides
from biohil.signals.units import volts_per_unit
from biohil.signals.writers import write_signal

__all__ = [
    "Overrides",
    "annotations_of",
    "as_codes",
    "excerpt",
    "open_signal",
    "volts_per_unit",
    "write_signal",
]

"""Where signals come from and go to: files, databases and generators, each as a `Source`."""

from biohil.hil.signals.base import beats, excerpt
from biohil.hil.signals.codes import as_codes
from biohil.hil.signals.opening import open_signal
from biohil.hil.signals.units import volts_per_unit
from biohil.hil.signals.writers import write_signal

__all__ = ["as_codes", "beats", "excerpt", "open_signal", "volts_per_unit", "write_signal"]

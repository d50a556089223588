"""A hardware-in-the-loop co-simulation testbed for ECG and EMG recorders.

The names in `__all__` are the whole public API. All else is private, and may change.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from biohil.codec.protocol import Codec, Decoder, Encoder
    from biohil.core.errors import InputError, ToolError
    from biohil.core.signals import Format
    from biohil.hil.api import bench, decode, encode, load_scenario, read_signal, run_scenario

__all__ = [
    "Codec",
    "Decoder",
    "Encoder",
    "Format",
    "InputError",
    "ToolError",
    "bench",
    "decode",
    "encode",
    "load_scenario",
    "read_signal",
    "run_scenario",
]

_HOMES = ("core.errors", "core.signals", "codec.protocol", "hil.api")  # the lightest first


def __getattr__(name: str) -> object:
    """Import late, so that the command line and pytest start quickly."""
    for home in _HOMES if name in __all__ else ():
        if hasattr(module := importlib.import_module(f"biohil.{home}"), name):
            return getattr(module, name)
    raise AttributeError(f"module 'biohil' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__

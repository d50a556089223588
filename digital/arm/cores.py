"""The emulated cores, and which of them an ELF's build attributes ask for (ARM IHI 0045)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from unicorn import arm_const


@dataclass(frozen=True)
class Core:
    name: str
    model: int
    needs_alignment: bool


# Unicorn's one ARMv4T model. It is more lenient than an ARM7TDMI: timing.py makes up for that.
ARM7 = Core("ARM7TDMI", arm_const.UC_CPU_ARM_TI925T, needs_alignment=True)

_M0 = Core("Cortex-M0", arm_const.UC_CPU_ARM_CORTEX_M0, needs_alignment=True)
_M3 = Core("Cortex-M3", arm_const.UC_CPU_ARM_CORTEX_M3, needs_alignment=False)
_M7 = Core("Cortex-M4/M7", arm_const.UC_CPU_ARM_CORTEX_M7, needs_alignment=False)
_M23 = Core("Cortex-M23", arm_const.UC_CPU_ARM_CORTEX_M33, needs_alignment=True)
_M33 = Core("Cortex-M33", arm_const.UC_CPU_ARM_CORTEX_M33, needs_alignment=False)

# By Tag_CPU_arch.
_V4T, _V7 = 2, 10
_CORTEX_M = {_V7: _M3, 11: _M0, 12: _M0, 13: _M7, 16: _M23, 17: _M33, 21: _M33}
_NEWER = {3: "ARMv5T", 4: "ARMv5TE", 5: "ARMv5TEJ", 6: "ARMv6", _V7: "ARMv7"}


def core_for(attributes: Mapping[str, Any]) -> tuple[Core, str]:
    """The core, and the name of the ELF's architecture if that is beyond the core."""
    architecture = attributes.get("TAG_CPU_ARCH", _V4T)
    microcontroller = architecture != _V7 or attributes.get("TAG_CPU_ARCH_PROFILE") == ord("M")
    if architecture in _CORTEX_M and microcontroller:
        return _CORTEX_M[architecture], ""
    return ARM7, _NEWER.get(architecture, "a later architecture") if architecture > _V4T else ""

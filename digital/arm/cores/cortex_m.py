"""The Cortex-M cores. An ELF does not name their chip, so none of them brings a clock."""

from dataclasses import replace

from unicorn import UC_MODE_THUMB, arm_const

from biohil.core.errors import InputError
from biohil.digital.arm.cores import timing
from biohil.digital.arm.cores.core import DATA_ABORT, Core

_BASIS = "the {} timing table, without wait states"

M0 = Core(
    "Cortex-M0",
    arm_const.UC_CPU_ARM_CORTEX_M0,
    UC_MODE_THUMB,
    architectures=("ARMv6-M",),
    flags=("-mcpu=cortex-m0", "-mthumb"),
    needs_alignment=True,
    cost=timing.M0_TIMING,
    # The core checks alignment before the monitor sees the access.
    faults={DATA_ABORT: "an unaligned access, by the instruction"},
    cycles_basis=_BASIS.format("Cortex-M0's"),
)
M0_PLUS = replace(
    M0,
    name="Cortex-M0+",
    flags=("-mcpu=cortex-m0plus", "-mthumb"),
    cost=timing.M0_PLUS_TIMING,
    cycles_basis=_BASIS.format("Cortex-M0+'s"),
)
M0_OR_PLUS = replace(
    M0,
    name="Cortex-M0 or M0+",
    cost=timing.M0_OR_PLUS_TIMING,
    cycles_basis=f"{M0.cycles_basis}; at best the M0+'s, until target.arm.core says which",
)
M3 = replace(
    M0,
    name="Cortex-M3",
    model=arm_const.UC_CPU_ARM_CORTEX_M3,
    architectures=(*M0.architectures, "ARMv7-M"),
    flags=("-mcpu=cortex-m3", "-mthumb"),
    needs_alignment=False,
    cost=timing.M3_TIMING,
    cycles_basis=_BASIS.format("Cortex-M3's"),
)
M4 = replace(
    M3,
    name="Cortex-M4",
    model=arm_const.UC_CPU_ARM_CORTEX_M4,
    architectures=(*M3.architectures, "ARMv7E-M"),
    flags=("-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16"),
    cost=timing.M4_TIMING,
    cycles_basis=_BASIS.format("Cortex-M4's"),
)
M33 = replace(
    M4,
    name="Cortex-M33",
    model=arm_const.UC_CPU_ARM_CORTEX_M33,
    architectures=(*M4.architectures, "ARMv8-M Baseline", "ARMv8-M Mainline"),
    flags=("-mcpu=cortex-m33", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv5-sp-d16"),
    cycles_basis=f"borrowed, as biohil has no table for the M33: {M4.cycles_basis}",
)

# These run an ELF that was built for them, but their instructions are only counted.
_COUNTED = replace(M33, architectures=(), flags=(), cost=timing.Timing(), cycles_basis="")
M7 = replace(_COUNTED, name="Cortex-M7", model=arm_const.UC_CPU_ARM_CORTEX_M7)
M23 = replace(_COUNTED, name="Cortex-M23", needs_alignment=True)
M55 = replace(_COUNTED, name="Cortex-M55 or M85")


def with_multiplier(core: Core, cycles: int | None) -> Core:
    """The maker of an M0 or M0+ chooses between a multiplier of 1 cycle and one of 32."""
    if not isinstance(core.cost, timing.V6mTiming):
        if cycles is not None:
            raise InputError(f"only an M0 or M0+ has a choice of multiplier, not a {core.name}")
        return core
    if cycles is None:
        choice = "a multiplication takes 1 to 32, until target.arm.multiplier_cycles says which"
        return replace(core, cycles_basis=f"{core.cycles_basis}; {choice}")
    return replace(core, cost=replace(core.cost, multiply=(cycles, cycles)))

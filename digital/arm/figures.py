"""What a run cost, and whether that fits an LPC2138."""

from collections.abc import Mapping

from biohil.core.checks import Check
from biohil.core.signals import Format
from biohil.digital.arm.cores import ARM7
from biohil.digital.arm.cpu import Cpu
from biohil.digital.arm.lpc2138.chip import FLASH, RAM
from biohil.digital.arm.lpc2138.system import MAX_CLOCK_HZ

_LIMITS = {
    "worst_block_percent": (100, "at 60 MHz, a block takes longer to code than to sample"),
    "ram_bytes": (RAM.stop - RAM.start, "more RAM than an LPC2138 has"),
    "flash_bytes": (FLASH.stop - FLASH.start, "more flash than an LPC2138 has"),
}


def figures_of(cpu: Cpu, fmt: Format, workspace_bytes: int) -> dict[str, float | str]:
    now, image = cpu.now, cpu.image
    figures: dict[str, float | str] = {"core": image.core.name, "instructions": now.instructions}
    if now.samples:
        figures["instructions_per_sample"] = now.instructions / now.samples
    if now.samples and image.core is ARM7:
        deadline_cycles = now.worst_block_samples * MAX_CLOCK_HZ / fmt.rate_hz
        figures |= {
            "cycles": now.cycles,
            "cycles_per_sample": now.cycles / now.samples,
            "cycles_basis": "an estimate: the ARM7TDMI's timing table, without wait states",
            "worst_sample_cycles": now.worst_sample_cycles,
            "worst_block_cycles": now.worst_block_cycles,
            "deadline_cycles": deadline_cycles,
            "worst_block_percent": 100 * now.worst_block_cycles / deadline_cycles,
        }
    return figures | {
        "stack_bytes": cpu.stack_bytes,
        "ram_bytes": image.static_ram_bytes + workspace_bytes + cpu.stack_bytes,
        "flash_bytes": image.flash_bytes,
    }


def checks_of(figures: Mapping[str, float | str]) -> tuple[Check, ...]:
    """None for a Cortex-M, whose ELF does not say which chip it is for."""
    if figures["core"] != ARM7.name:
        return ()
    return tuple(
        Check(name, float(figures[name]), max=most, cause=cause)
        for name, (most, cause) in _LIMITS.items()
        if name in figures
    )

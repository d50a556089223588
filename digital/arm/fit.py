"""What a run cost, and whether that fits the core's clock and the ELF's memory."""

from collections.abc import Iterator
from dataclasses import dataclass

from biohil.core.checks import Check
from biohil.digital.arm.cpu import Cpu
from biohil.digital.arm.layout import Layout
from biohil.digital.report import Figures

FIGURES = (
    *("instructions", "instructions_per_sample", "cycles", "cycles_per_sample"),
    *("best_cycles", "best_cycles_per_sample", "worst_sample_cycles", "worst_block_cycles"),
    *("deadline_cycles", "worst_block_percent", "stack_bytes", "ram_bytes", "flash_bytes"),
)


@dataclass(frozen=True)
class Fit:
    """Of the run that `cpu` has just ended."""

    cpu: Cpu
    layout: Layout
    workspace_bytes: int
    heap_bytes: int
    rate_hz: float
    clock_hz: float | None

    def figures(self) -> Figures:
        now, image = self.cpu.now, self.cpu.image
        figures: Figures = {"core": image.core.name, "instructions": now.instructions}
        if now.samples:
            figures["instructions_per_sample"] = now.instructions / now.samples
        if now.samples and image.core.cycles_basis:
            figures |= {
                "cycles": now.cycles,
                "cycles_per_sample": now.cycles / now.samples,
                "best_cycles": now.best_cycles,
                "best_cycles_per_sample": now.best_cycles / now.samples,
                "cycles_basis": image.core.cycles_basis,
                "worst_sample_cycles": now.worst_sample_cycles,
                "worst_block_cycles": now.worst_block_cycles,
            }
        if due := self._deadline_cycles:
            figures["deadline_cycles"] = due
            figures["worst_block_percent"] = 100 * now.worst_block_cycles / due
        figures["stack_bytes"] = self.cpu.stack_bytes
        figures["ram_bytes"] = self._ram_bytes
        figures["flash_bytes"] = image.flash_bytes
        return figures

    def checks(self) -> Iterator[Check]:
        cpu, image, ram = self.cpu, self.cpu.image, self.layout.ram
        if self.clock_hz and (due := self._deadline_cycles):
            late = f"at {self.clock_hz / 1e6:g} MHz, a block takes longer to encode than to sample"
            share = 100 * cpu.now.worst_block_cycles / due
            yield Check("worst_block_percent", share, max=100, cause=late)
        if stack := cpu.stack_limit:
            cause = cpu.stack_overflow() if cpu.stack_bytes > stack.count else ""
            yield Check("stack_bytes", cpu.stack_bytes, max=stack.count, cause=cause)
        if mcu := image.core.mcu:
            more = f"more {{}} than an {mcu.name} has".format
            yield Check("ram_bytes", self._ram_bytes, max=mcu.ram_bytes, cause=more("RAM"))
            yield Check("flash_bytes", image.flash_bytes, max=mcu.flash_bytes, cause=more("flash"))
        elif ram:
            cause = f"data, heap, workspace and stack take more than the ELF's RAM, {ram.source}"
            yield Check("ram_bytes", self._ram_bytes, max=ram.count, cause=cause)

    def unchecked(self) -> Iterator[str]:
        core = self.cpu.image.core
        if not core.cycles_basis:
            yield f"arm's deadline: there is no timing table for the {core.name}"
        elif not self.clock_hz:
            yield f"arm's deadline: give the {core.name}'s clock as target.arm.clock_mhz"
        if not self.layout.stack:
            yield "whether arm's stack fits: the ELF does not say how large its stack is"
        linked_whole = self.layout.stack and not self._taken_bytes  # so the linker has checked
        if not (core.mcu or self.layout.ram or linked_whole):
            yield "whether arm's RAM fits: the ELF does not say where its RAM ends"

    @property
    def _taken_bytes(self) -> int:
        return self.workspace_bytes + self.heap_bytes

    @property
    def _ram_bytes(self) -> int:
        return self.layout.static_bytes + self._taken_bytes + self.cpu.stack_bytes

    @property
    def _deadline_cycles(self) -> float:
        """0 where there is none."""
        if not (self.clock_hz and self.cpu.image.core.cycles_basis):
            return 0
        return float(self.cpu.now.worst_block_samples * self.clock_hz / self.rate_hz)

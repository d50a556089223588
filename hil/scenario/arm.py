"""`[target.arm]`: the firmware that the emulator runs."""

from biohil.digital.targets.arm import ArmTarget
from biohil.hil.scenario.places import Places
from biohil.hil.scenario.section import Section


class ArmSection(Section):
    elf: str | None = None

    def resolve(self, places: Places) -> ArmTarget:
        return ArmTarget(None if self.elf is None else places.find("target.arm.elf", self.elf))

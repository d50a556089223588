"""`[power]`: what the battery holds, and what the core and the radio cost."""

from typing import Annotated

from pydantic import Field

from biohil.codec.protocol import NamedCodec
from biohil.hil.runs.power import Cycles, PowerModel
from biohil.hil.scenario.discovery import FileSearch
from biohil.hil.scenario.section import Section
from biohil.hil.scenario.sections.targets import ArmSection

Amount = Annotated[float, Field(ge=0, le=1e9)]

_USUAL_CORE = "cortex-m4"


class PowerSection(Section):
    """The defaults are a CR2032 cell and an nRF52840 that sends 20-byte notifications."""

    battery_mah: Annotated[float, Field(gt=0, le=1e9)] = 225
    supply_v: Annotated[float, Field(ge=0.1, le=1000)] = 3
    core_ua_per_mhz: Amount = 52
    sleep_ua: Amount = 3
    radio_uj_per_byte: Amount = 0.49
    front_end_ua: Amount | None = None
    cycles_per_sample: Amount | None = None

    def resolve(self, arm: ArmSection, search: FileSearch, codec: NamedCodec) -> PowerModel:
        if not (arm.core or arm.elf or arm.mode == "interrupt"):
            arm = arm.model_copy(update={"core": _USUAL_CORE})
        keys, given = self.model_dump(exclude={"cycles_per_sample"}), self.cycles_per_sample
        defaults = self.model_dump(exclude=self.model_fields_set, exclude_none=True)
        return PowerModel(
            **keys,
            core=arm.resolve(search, codec),
            cycles=None if given is None else Cycles(given, "as given"),
            defaults=tuple(defaults),
        )

"""The `[interference]` table."""

from typing import TYPE_CHECKING

from biohil.hil.scenario.places import Places
from biohil.hil.scenario.section import NonNegative, Positive, Section

if TYPE_CHECKING:
    from biohil.analog.body import Body


class OffsetStepSection(Section):
    at_s: Positive
    mv: float


class InterferenceSection(Section):
    mains_hz: Positive = 50.0
    mains_common_mode_v: NonNegative = 0.0
    electrode_offset_mv: float = 0.0
    offset_step: OffsetStepSection | None = None

    def resolve(self, places: Places) -> "Body":
        from biohil.analog.body import Body, Mains, OffsetStep

        step = self.offset_step
        return Body(
            mains=Mains(self.mains_hz, self.mains_common_mode_v)
            if self.mains_common_mode_v
            else None,
            offset_v=self.electrode_offset_mv / 1e3,
            offset_step=OffsetStep(step.at_s, step.mv / 1e3) if step else None,
        )

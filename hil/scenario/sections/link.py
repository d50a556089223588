"""`[link]`: the serial line between the encoder and the decoder."""

from typing import Annotated

from pydantic import Field

from biohil.core.errors import InputError
from biohil.digital.link.constants import DEFAULT_BAUD
from biohil.digital.link.wire import Wire
from biohil.hil.scenario.section import NonNegative, Positive, Section

Probability = Annotated[float, Field(ge=0, le=1)]

_MAX_OUTAGES = 1000


class Outage(Section):
    at_s: NonNegative
    duration_s: Positive


class LinkSection(Section):
    baud: Annotated[float, Field(ge=1, le=1e10)] = DEFAULT_BAUD
    bit_error_rate: Probability = 0
    lost_byte_rate: Probability = 0
    outages: list[Outage] = Field(default_factory=list, max_length=_MAX_OUTAGES)

    def resolve(self, duration_s: float) -> Wire:
        for outage in self.outages:
            if outage.at_s > duration_s:
                raise InputError(
                    f"link.outages: the run ends at {duration_s:g} s, before the outage at "
                    f"{outage.at_s:g} s"
                )
        outages = tuple((o.at_s, o.at_s + o.duration_s) for o in self.outages)
        return Wire(self.baud, self.bit_error_rate, self.lost_byte_rate, outages)

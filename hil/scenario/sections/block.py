"""`[[block]]`: a filter, a decimator or the like, between the ADC and the encoder."""

from functools import partial
from typing import Annotated

from pydantic import Field

from biohil.codec.blocks.protocol import Block
from biohil.codec.user.blocks import load_block
from biohil.codec.user.output import MAX_TIMEOUT_S
from biohil.core.errors import blaming
from biohil.hil.scenario.discovery import FileSearch
from biohil.hil.scenario.section import Section
from biohil.hil.scenario.sections.codec import PlainParams


class BlockSection(Section):
    name: str
    params: PlainParams = Field(default_factory=dict)
    timeout_s: Annotated[float, Field(gt=0, le=MAX_TIMEOUT_S)] | None = None

    def find(self, table: str, search: FileSearch) -> Block:
        """`table` is its own key, such as block.1."""
        with blaming(key := f"{table}.name"):
            return load_block(self.name, partial(search.find, key), self.timeout_s)

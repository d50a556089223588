"""`[target.board]`: where the board is."""

from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from biohil.core.errors import InputError
from biohil.digital.link.constants import DEFAULT_BAUD
from biohil.hil.scenario.section import Section

if TYPE_CHECKING:
    from biohil.digital.targets.board import BoardTarget


class BoardSection(Section):
    port: Annotated[str, Field(min_length=1)] | None = None
    baud: Annotated[int, Field(ge=1200, le=100_000_000)] = DEFAULT_BAUD

    def resolve(self) -> "BoardTarget":
        from biohil.digital.targets.board import BoardTarget

        if self.port is None:
            raise InputError(
                "target.board.port: target board needs a port, such as /dev/ttyUSB0 or the one "
                "that `biohil board` prints; give it here or with --port"
            )
        return BoardTarget(self.port, self.baud)

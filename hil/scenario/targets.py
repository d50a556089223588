"""`[target]`: how each place where an encoder can run is set up."""

from biohil.core.errors import InputError, suggest
from biohil.digital.targets.hdl import HdlTarget
from biohil.digital.targets.protocol import Target
from biohil.digital.targets.reference import ReferenceTarget
from biohil.hil.scenario.places import Places
from biohil.hil.scenario.section import Section

TARGETS = ("reference", "hdl")


class TargetsSection(Section):
    def resolve(self, name: str, places: Places) -> Target:
        if name == "reference":
            return ReferenceTarget()
        if name == "hdl":
            return HdlTarget()
        raise InputError(f"there is no target {name!r}: {suggest(name, TARGETS)}")

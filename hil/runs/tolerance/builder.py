"""Builds a study's boards and runs them, on the quickest engine that can be trusted."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from biohil.analog.bench.procedure import Unsolved
from biohil.analog.body import Body
from biohil.analog.front_end import FrontEnd
from biohil.analog.netlist.parts import OFFSET, with_offsets
from biohil.analog.ngspice.session import UnsolvedError
from biohil.analog.solver import Solver
from biohil.analog.stability import UnstableError
from biohil.analog.tangents import with_tangents
from biohil.analog.variation import Variation
from biohil.core.checks import Check, number_or_none
from biohil.core.errors import InputError
from biohil.core.signals import Floats
from biohil.hil.runs.tolerance.draws import Draw, RunDraw, Wanted

_AGREEMENT = 0.02  # of a checked figure or its limit, between fast alone and fast with ngspice


@dataclass(frozen=True)
class Builder:
    design: FrontEnd
    run_draw: RunDraw
    headline: str  # a metric that tells boards apart where no check does
    quick: FrontEnd | None = None  # the design, on fast alone

    def quickened(self, variation: Variation, nominal_engine: str) -> "Builder":
        """Under `auto`, fast gets the boards only if it holds for the nominal one."""
        design = self.design
        # A tangent holds at one temperature, and for one set of a chip's figures.
        if not variation.changes_chips:
            if any(name.endswith(OFFSET) for name in variation.ranges):
                design = replace(design, netlist=with_offsets(design.netlist))
            if design.engine != "ngspice" and (straight := with_tangents(design)):
                tried = replace(self, design=design, quick=_on_fast(straight, design))
                with suppress(InputError, UnsolvedError):
                    if tried.holds(
                        {}, self.run_draw(_on_fast(straight, design).as_built({}), None)
                    ):
                        return tried
        is_quick = design.engine == "auto" and nominal_engine == "fast"
        return replace(self, design=design, quick=_on_fast(design, design) if is_quick else None)

    @property
    def checked(self) -> "Builder":
        return replace(self, quick=None)

    @property
    def has_tangents(self) -> bool:
        return bool(self.quick and self.quick.netlist.tangents)

    @property
    def needs_no_ngspice(self) -> bool:
        with Solver() as solver:
            is_fast = (self.quick or self.design).engine == "fast"
            return is_fast and solver.ours(self.design.on(Body()), {}) is not None

    def run(self, values: Mapping[str, float], wanted: Wanted = None) -> Draw:
        try:
            draw = self.run_draw((self.quick or self.design).as_built(values), wanted)
        except UnstableError as error:
            return Draw({}, [Check("stable", 0, min=1, cause=str(error))], "")
        except (UnsolvedError, InputError) as error:
            if isinstance(error, InputError) and not self.quick:
                raise
            draw = Draw({}, [Check("solved", Unsolved(str(error)), min=1)], "")
        # Where fast refused it, let auto choose.
        return self.checked.run(values, wanted) if self.quick and draw.unsolved else draw

    def holds(self, values: Mapping[str, float], draw: Draw) -> bool:
        """Whether what fast alone gave for this board stands the check against ngspice."""
        checked = self.checked.run(values)
        is_as_fast = self.has_tangents or checked.engine == draw.engine
        return is_as_fast and _agree(draw, checked, self.headline)


def _on_fast(circuit: FrontEnd, design: FrontEnd) -> FrontEnd:
    return replace(circuit, engine="fast", nominal=design.nominal or design)


def _agree(quick: Draw, checked: Draw, headline: str) -> bool:
    """In each check's verdict and value, and in the headline's."""

    def figures(draw: Draw) -> Floats:
        values = (draw.metrics.get(headline, 0.0), *(check.value for check in draw.checks))
        return np.array([number_or_none(value) or 0.0 for value in values])

    verdicts = [[(c.metric, c.passed) for c in draw.checks] for draw in (quick, checked)]
    if verdicts[0] != verdicts[1]:
        return False
    limits = [0.0, *(max(abs(c.min or 0.0), abs(c.max or 0.0)) for c in checked.checks)]
    allowed = _AGREEMENT * np.maximum(abs(figures(checked)), limits)
    return bool(np.isclose(figures(quick), figures(checked), rtol=0, atol=allowed).all())

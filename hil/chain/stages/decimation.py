"""With target `hdl`, an oversampling ADC's decimator runs in RTL too, on the run's conversions."""

from collections.abc import Iterator, Sequence

import numpy as np

from biohil.core.checks import Check
from biohil.core.tape import Tape
from biohil.digital.adc.oversampled import OversampledSar
from biohil.digital.adc.rtl_check import check_decimator
from biohil.digital.targets.hdl import HdlTarget
from biohil.hil.chain.plan import Plan
from biohil.hil.chain.stages.leads import PIN, SimulatedLead


def decimator_checks(
    plan: Plan, leads: Sequence[SimulatedLead], codes: Tape[np.int32]
) -> Iterator[Check]:
    adc = plan.analog and plan.analog.adc
    for target in plan.encoding.targets:
        if isinstance(target, HdlTarget) and isinstance(adc, OversampledSar):
            streams = (
                (
                    map(adc.sar.converter(plan.seed, n), (block[:, PIN] for block in lead.volts)),
                    np.concatenate([block[:, n].copy() for block in codes]),
                )
                for n, lead in enumerate(leads)
            )
            yield check_decimator(adc, streams, target.simulator)

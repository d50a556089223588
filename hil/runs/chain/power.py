"""What a run of the chain would draw from a battery."""

from biohil.analog.consumption import Consumption, at_rest
from biohil.core.checks import Undefined
from biohil.hil.runs.chain.stage import Chain
from biohil.hil.runs.chain.stages.codec import Coded
from biohil.hil.runs.power import Cycles, Estimate


def estimate_power(chain: Chain) -> Estimate | None:
    if (model := chain.plan.power) is None:
        return None
    bits_per_second = chain.output(Coded).metrics["bits_per_second"]
    return model.estimate(
        _front_end(chain), _cycles(chain), chain.recording.rate_hz, bits_per_second
    )


def _front_end(chain: Chain) -> Consumption | None:
    if (circuit := chain.circuit) is None:
        return None
    front_end = circuit.analog.front_end
    drawn, copies = at_rest(front_end), len(circuit.leads) // len(front_end.outputs)
    return Consumption(copies * drawn.amps, copies * drawn.watts)


def _cycles(chain: Chain) -> Cycles | Undefined:
    model, encoded = chain.plan.power, chain.output(Coded).encoded
    assert model
    for ran in encoded.outputs:
        if ran.target == model.core.name and not model.cycles:
            return Cycles.of(ran.report)
    return model.cycles_of(chain.plan.encoding.codec, encoded.params, chain.recording)

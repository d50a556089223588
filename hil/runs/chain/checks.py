"""What a pass means: the checks that every run gets, the scenario's own, and what is left out."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from biohil.analog.consumption import chips_of_unknown_current
from biohil.analog.models.unconfirmed import caveats
from biohil.core.checks import Check, Metrics, Undefined, format_value
from biohil.core.metrics import apply_limits, in_which_leads
from biohil.hil.runs.chain.measures import Measured
from biohil.hil.runs.chain.plan import Plan
from biohil.hil.runs.chain.stage import Chain
from biohil.hil.runs.chain.stages.codec import Coded
from biohil.hil.runs.encoding import of_target
from biohil.signals.clinical.ec57 import has_learning_period

_DISTORTION = {"prd", "prdb", "prdn", "worst_prdn", "snr_db", "max_error", "chain_prdn"}
_BEAT_SCORES = ("_sensitivity_percent", "_predictivity_percent")


def judge(chain: Chain, measured: Measured) -> list[Check]:
    outputs, encoding = chain.outputs.values(), chain.plan.encoding
    values = measured.metrics | {f"budget.{name}": v for name, v in measured.budget.items()}
    defaults = [check for output in outputs for check in output.checks]
    values |= measured.blocks.figures
    defaults += measured.blocks.checks
    if quality := encoding.quality:
        value = values[quality.metric]
        searched = encoding.codec.knob and not isinstance(value, Undefined)
        cause = (
            f"no setting of {encoding.codec.name} comes closer to this limit" if searched else ""
        )
        defaults.append(quality.check(value, cause))
    for ran in chain.output(Coded).encoded.outputs:
        figures, checks = of_target(ran.target, ran.report.figures, ran.report.checks)
        values |= figures
        defaults += checks
    causes = {name: cause for output in outputs for name, cause in output.causes.items()}
    bit_exactness = (check for output in reversed(outputs) for check in output.bit_exactness)
    checks = apply_limits(chain.plan.limits, values, defaults, causes)
    names = [channel.name for channel in chain.recording.channels]
    named = (_naming_leads(check, names, measured) for check in checks)
    return [*named, *bit_exactness, *measured.blocks.bit_exactness]


def _naming_leads(check: Check, names: list[str], measured: Measured) -> Check:
    if check.passed or check.cause or len(names) == 1 or check.metric not in measured.by_lead:
        return check
    values = dict(zip(names, measured.by_lead[check.metric], strict=True))
    return replace(check, cause=in_which_leads(check, values))


def unchecked(chain: Chain, metrics: Metrics, made: Sequence[Check]) -> Iterator[str]:
    plan, leads = chain.plan, chain.circuit.leads if chain.circuit else []
    checked = {check.metric for check in made}
    if metrics["missing_percent"] and "missing_percent" not in checked:
        share = format_value(metrics["missing_percent"])
        yield f"missing samples: the record lacks {share} %, and missing_percent has no limit"
    always_clips = metrics.get("clipped_percent") == 100  # and then only leakage has a sign
    if metrics.get("polarity") == -1 and "polarity" not in checked and not always_clips:
        yield "polarity: the output is upside down, and polarity has no limit"
    if has_learning_period(plan.source.samples / plan.source.rate_hz) and any(
        name.endswith(_BEAT_SCORES) for name in checked
    ):
        yield "beats in the first five minutes: EC57 gives a detector that time to adapt"
    if plan.analog is None:
        yield "the analog side: no circuit was simulated"
    elif "chain_prdn" not in checked:
        yield "the front-end's distortion: chain_prdn has no limit"
    if plan.blocks and checked.isdisjoint(
        {"chain_prdn", *(f"budget.{b.name}" for b in plan.blocks)}
    ):
        yield "the blocks' distortion: chain_prdn has no limit"
    if plan.analog and len(plan.analog.front_end.outputs) > 1:
        yield "skew between the leads, and noise that they share: neither is simulated"
    if plan.analog and (control := plan.analog.control) and not control.model:
        yield f"the decisions of {control.name}: they are judged only by their effect on the signal"
    if hidden := dict.fromkeys(name for lead in leads for name in lead.unchecked):
        yield f"clipping within {', '.join(hidden)}: no op-amp could be identified there"
    if plan.analog:
        yield from caveats(plan.analog.front_end.netlist)
    if plan.power and plan.power.front_end_ua is None:
        yield from _uncounted_current(plan)
    if not plan.encoding.codec.decodes:
        yield f"distortion and lost samples: {plan.encoding.codec.name} has no decoder"
    elif checked.isdisjoint(_DISTORTION):
        yield "the codec's distortion: prdn has no limit"
    if checked.isdisjoint({"cr", "saving_percent", "bits_per_second"}):
        yield "compression: cr has no limit"
    for ran in chain.output(Coded).encoded.outputs:
        yield from ran.report.unchecked
    if plan.acquisition:
        yield "the board's bit-exactness, and its codec's error: it does not send its raw codes"
    elif not plan.encoding.targets:
        yield "bit-exactness: only the reference ran"


def _uncounted_current(plan: Plan) -> Iterator[str]:
    if plan.analog is None:
        yield "the front-end's current, in battery_days: give power.front_end_ua"
    elif unknown := chips_of_unknown_current(plan.analog.front_end.netlist):
        yield f"the current of {', '.join(unknown)}, in battery_days: give their quiescent_ua"

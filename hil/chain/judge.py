"""What a pass means: the checks that every run gets, the scenario's own, and what is left out."""

from collections.abc import Iterator, Sequence

from biohil.core.checks import Check, Undefined, Value
from biohil.hil.chain.measures.metrics import Findings
from biohil.hil.chain.plan import Plan
from biohil.hil.chain.stages.acquire import Acquired
from biohil.hil.chain.stages.leads import SimulatedLead
from biohil.hil.coding import Encoded

_DISTORTION = {"prd", "prdb", "prdn", "worst_prdn", "snr_db", "max_error", "chain_prdn"}
_NOT_MEASURED = Undefined("this run does not measure it")


def checks(plan: Plan, acquired: Acquired, encoded: Encoded, findings: Findings) -> list[Check]:
    """A limit replaces the default check of its name. Nothing replaces bit-exactness."""
    values = _values_by_name(findings, encoded)
    worst_lead = max(acquired.clipping, key=lambda clipping: clipping.percent)
    causes = {"clipped_percent": worst_lead.explain()}
    by_name = {check.metric: check for check in _defaults(plan, encoded, values, causes)}
    for name, (lowest, highest) in plan.limits.items():
        value = values.get(name, _NOT_MEASURED)
        by_name[name] = Check(name, value, lowest, highest, causes.get(name, ""))
    exactness = [
        Check(f"{c.output.target}.bit_exact", int(c.bit_exact), min=1, cause=c.problem)
        for c in encoded.comparisons
    ]
    return [*by_name.values(), *exactness, *acquired.checks]


def _values_by_name(findings: Findings, encoded: Encoded) -> dict[str, Value]:
    budget = {f"budget.{stage}": value for stage, value in findings.budget.items()}
    figures = {
        f"{output.target}.{name}": value
        for output in encoded.outputs
        for name, value in output.report.figures.items()
        if not isinstance(value, str)
    }
    return {**findings.metrics, **budget, **figures}


def _defaults(
    plan: Plan, encoded: Encoded, values: dict[str, Value], causes: dict[str, str]
) -> Iterator[Check]:
    codec, quality = plan.encoding.codec, plan.encoding.quality
    yield Check(
        "clipped_percent", values["clipped_percent"], max=0, cause=causes["clipped_percent"]
    )
    if damaged := values.get("frames_lost"):
        cause = f"the link damaged {'the stream' if isinstance(damaged, Undefined) else 'frames'}"
        yield Check("lost_samples", values["lost_samples"], max=0, cause=cause)
    elif codec.decodes:
        error = values["max_error"]
        cause = (
            error.reason if isinstance(error, Undefined) and values["lost_samples"] != error else ""
        )
        yield Check("lost_samples", values["lost_samples"], max=0, cause=cause)
    if plan.link:
        cause = f"{plan.link.baud:,g} baud is too slow for the stream"
        yield Check("link_load_percent", values["link_load_percent"], max=100, cause=cause)
    if quality:
        value = values[quality.metric]
        searched = codec.knob and not isinstance(value, Undefined)
        yield quality.check(value, f"no setting of {codec.name} comes nearer" if searched else "")
    for output in encoded.outputs:
        for check in output.report.checks:
            name = f"{output.target}.{check.metric.removeprefix(output.target + '.')}"
            yield Check(name, check.value, check.min, check.max, check.cause)


def unchecked(plan: Plan, leads: Sequence[SimulatedLead], made: Sequence[Check]) -> Iterator[str]:
    checked = {check.metric for check in made}
    if plan.analog is None:
        yield "the analog side: no circuit was simulated"
    elif "chain_prdn" not in checked:
        yield "the front-end's distortion: chain_prdn has no limit"
    if plan.analog and (control := plan.analog.control) and not control.model:
        yield f"the decisions of {control.name}: they are judged only by their effect on the signal"
    if hidden := dict.fromkeys(name for lead in leads for name in lead.unchecked):
        yield f"clipping within {', '.join(hidden)}: no op-amp could be identified there"
    if not plan.encoding.codec.decodes:
        yield f"distortion and lost samples: {plan.encoding.codec.name} has no decoder"
    elif checked.isdisjoint(_DISTORTION):
        yield "the codec's distortion: prdn has no limit"
    if checked.isdisjoint({"cr", "saving_percent", "bits_per_second"}):
        yield "compression: cr has no limit"
    if plan.acquisition:
        yield "the board's bit-exactness, and its codec's own error: its codes are not sent"
    elif not plan.encoding.targets:
        yield "bit-exactness: only the reference ran"

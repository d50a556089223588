"""Why a check fails, and what to try."""

from dataclasses import replace

from biohil.core.checks import Check, Undefined, format_value, number_or_none
from biohil.core.metrics import in_which_leads
from biohil.hil.report.focus import failed_in
from biohil.hil.results.chain import ChainResult
from biohil.hil.results.run import RunResult
from biohil.hil.results.stage import BudgetEntry

_FINER = "ask the codec for a finer quality, such as a lower codec.prdn; that costs compression"
_COARSER = "allow the codec more error, or see with biohil compare whether another does better"
_LINK = "raise link.baud, or compress more"
_MENDS_THE_LINK = "lower the line's errors and outages, or allow the loss with a limit"
_CLIPS = "lower the gain or centre the output; biohil bench shows each stage's headroom"
_RECORD_CLIPS = "choose another stretch of the record, or allow it with limits.clipped_percent"

# By a chain's metric, or by the entry of its error budget that is the largest.
_REMEDIES = {
    **dict.fromkeys(("prd", "prdb", "prdn", "snr_db", "codec"), _FINER),
    **dict.fromkeys(("cr", "saving_percent", "bits_per_second"), _COARSER),
    **dict.fromkeys(("link_load_percent", "link_buffer_bytes", "link_latency_s"), _LINK),
    **dict.fromkeys(("frames_lost", "link"), _MENDS_THE_LINK),
    "max_error": "ask the codec for that bound, with codec.max_error",
    "worst_prdn": "ask the codec for that bound, with codec.worst_prdn",
    "recovery_s": "raise the high-pass's corner, or reset it after an overload with [control]",
    "battery_days": "start with the largest share of the current, below",
    "polarity": "swap the two inputs",
    "front_end_linear": "widen the circuit's band; biohil bench shows which parts set its corners",
    "front_end_rest": "see in the spectra what the circuit adds; biohil bench gives its noise",
    "adc": "give the ADC more bits, or raise the gain so that the signal fills its range",
}


def failing_leads(run: RunResult, check: Check) -> str:
    """Of a chain with several. The bench names its leads within a cause."""
    if not isinstance(run, ChainResult) or len(run.leads) < 2:
        return ""
    values = {n.name: n.metrics[check.metric] for n in run.leads if check.metric in n.metrics}
    return in_which_leads(check, values)


def fails_in_several_leads(run: ChainResult, check: Check) -> bool:
    return sum(check.metric in failed_in(run, lead) for lead in run.leads) > 1


def cause(run: RunResult, check: Check) -> str:
    check = _without_leads(run, check)
    if largest := _largest_error(run, check):
        owner = next(stage.budget[0] for stage in run.stages if largest in stage.budget)
        part = f" ({largest.label})" * largest.is_part
        return f"{owner.label}{part} adds the most error: {format_value(largest.percent)} %"
    return replace(check, advice=None).why


def remedy(run: RunResult, check: Check) -> str:
    """The bench's advice, or a chain's rule of thumb. A limit on a figure's good side has none."""
    check = _without_leads(run, check)
    if check.advice:
        return str(check.advice)
    if not isinstance(run, ChainResult) or isinstance(check.value, Undefined):
        return ""
    name, metric = check.metric, run.declared.get(check.metric)
    is_too_high = check.max is not None and check.value > check.max
    if metric and metric.better == ("higher" if is_too_high else "lower"):
        return ""
    if name == "clipped_percent":
        return _CLIPS if run.analog else _RECORD_CLIPS
    if name == "lost_samples" and run.gaps:
        return _MENDS_THE_LINK
    if largest := _largest_error(run, check):
        clips = run.metrics["clipped_percent"] and largest.name in ("front_end_rest", "adc")
        return "mend the clipping first" if clips else _REMEDIES.get(largest.name, "")
    return "" if check.cause and name != "link_load_percent" else _REMEDIES.get(name, "")


def _without_leads(run: RunResult, check: Check) -> Check:
    """Where a run knows no cause, it gives the leads that fail in its place."""
    return replace(check, cause="") if check.cause == failing_leads(run, check) else check


def _largest_error(run: RunResult, check: Check) -> BudgetEntry | None:
    """Of the budget's finest entries, where the whole chain's error is too large."""
    if check.metric != "chain_prdn" or check.why or not isinstance(run, ChainResult):
        return None
    entries = [entry for stage in run.stages for entry in stage.budget[1:] or stage.budget]
    return max(entries, key=lambda entry: number_or_none(entry.percent) or 0, default=None)

"""Which leads and times of a run a reader should see first."""

from dataclasses import replace

from biohil.core.checks import number_or_none
from biohil.hil.results.bench import BenchResult
from biohil.hil.results.chain import ChainResult, LeadResult
from biohil.hil.results.run import RunResult


def leads_worst_first(run: ChainResult) -> list[int]:
    """The worst of each failed check, then those that miss most limits, then the most distorted."""
    blamed = list(dict.fromkeys(moment.lead for moment in run.moments.values()))

    def badness(index: int) -> tuple[int, float]:
        distortion = number_or_none(run.leads[index].metrics["chain_prdn"])
        if distortion is None:
            distortion = number_or_none(run.leads[index].metrics["prdn"])
        return len(failed_in(run, run.leads[index])), distortion or 0

    others = (index for index in range(len(run.leads)) if index not in blamed)
    return blamed + sorted(others, key=badness, reverse=True)


def bench_leads_worst_first(run: BenchResult) -> list[LeadResult]:
    blamed = [run.worst_leads.get(check.metric) for check in run.failures]
    return sorted(run.leads, key=lambda n: (-blamed.count(n.name), -len(failed_in(run, n))))


def lead_of_each_engine(run: ChainResult) -> list[LeadResult]:
    """The worst lead speaks for all that its engine ran."""
    leads = (run.leads[index] for index in reversed(leads_worst_first(run)))
    return list({lead.engine: lead for lead in leads if lead.engine}.values())


def metrics_by_lead(run: ChainResult) -> list[str]:
    """Those that any lead has a value of: the failed ones, then the checked, then the rest."""
    checked = (check.metric for check in (*run.failures, *run.checks))
    return [
        name
        for name in dict.fromkeys([*checked, *run.metrics])
        if name in run.leads[0].metrics
        and any(number_or_none(lead.metrics[name]) is not None for lead in run.leads)
    ]


def failed_in(run: RunResult, lead: LeadResult) -> list[str]:
    """The metrics whose limits this lead misses."""
    values = lead.metrics
    return [
        check.metric
        for check in run.failures
        if check.metric in values and not replace(check, value=values[check.metric]).passed
    ]


def failures_s(run: ChainResult, lead: int) -> dict[float, str]:
    """What goes wrong in this lead, by its time."""
    moments = (moment for moment in run.moments.values() if moment.lead == lead)
    return {moment.at_s: moment.what for moment in moments if moment.at_s is not None}


def times_of_interest_s(run: ChainResult, lead: int) -> list[float]:
    """This lead's failures, its largest error, the other leads' failures, and the start."""
    others = (moment.at_s for moment in run.moments.values())
    times_s = [*failures_s(run, lead), run.leads[lead].worst_at_s, *others, 0.0]
    return [at_s for at_s in dict.fromkeys(times_s) if at_s is not None]

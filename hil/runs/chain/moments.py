"""In which lead, and when, each failed check is best seen."""

from collections import ChainMap
from collections.abc import Iterator, Sequence

from biohil.codec.metrics import worst_of
from biohil.core.checks import Check, Value
from biohil.hil.results.chain import Moment
from biohil.hil.results.metrics import CHAIN
from biohil.hil.runs.chain.measures import Measured
from biohil.hil.runs.chain.stage import Chain


def locate(
    chain: Chain, measured: Measured, checks: Sequence[Check]
) -> Iterator[tuple[str, Moment]]:
    """A check that concerns the whole stream, such as `cr`, has no moment."""
    locators = ChainMap(*(dict(output.locators) for output in reversed(chain.outputs.values())))
    for check in (check for check in checks if not check.passed):
        name = check.metric
        if errors := measured.errors.get(name):
            lead = _worst_lead([error.percent for error in errors], lowest=False)
            yield name, Moment(lead, errors[lead].largest_at_s, "The error is largest")
            continue
        lead = 0
        if values := measured.by_lead.get(name):
            lead = _worst_lead(values, lowest=CHAIN[name].better == "higher")
        if name in locators and (moment := locators[name](lead)):
            yield name, moment
        elif values:
            yield name, Moment(lead, None, "")


def _worst_lead(values: Sequence[Value], *, lowest: bool) -> int:
    return list(values).index(worst_of(values, lowest=lowest))

"""Whether a front-end's outputs respond, and how they differ in sign and in gain."""

import statistics
from collections.abc import Iterable, Mapping

from biohil.analog.body.montage import lead_named
from biohil.core.checks import format_value
from biohil.core.errors import warn

RESPONDS = "responds"  # a check that shows only where it fails
LEAST_GAIN = 1e-3  # under it, a figure over the gain describes what leaks through a dead stage

_UNEQUAL = 0.05  # of the median gain
_AGAINST_WILSON = 2 / 3  # what an augmented lead then keeps


def mixed_polarity(signs: Mapping[str, float]) -> str:
    """Nothing if all the outputs have one sign."""
    inverted = [lead for lead, sign in signs.items() if sign < 0]
    upright = [lead for lead, sign in signs.items() if sign > 0]
    if not (inverted and upright):
        return ""
    return f"{_are(inverted)} upside down, but {_are(upright)} upright"


def warn_of_unequal_gains(gains: Mapping[str, float]) -> None:
    """Each lead is judged over its own gain, since firmware may scale it. So no check sees this."""
    usual = statistics.median_high(gains.values())
    odd = {lead: gain for lead, gain in gains.items() if abs(gain - usual) > _UNEQUAL * usual}
    if not odd:
        return
    listed = ", ".join(f"{lead} has {format_value(gain)}" for lead, gain in odd.items())
    wilson = [
        lead
        for lead, gain in odd.items()
        if len(lead_named(lead) or ()) == 3 and abs(gain / usual - _AGAINST_WILSON) < _UNEQUAL
    ]
    hint = f"; {_are(wilson)} as if taken against Wilson's terminal" if wilson else ""
    warn(
        f"the leads differ in gain: {listed}, against {format_value(usual)}{hint}. Each is judged"
        " over its own gain, so your firmware must scale it"
    )


def _are(leads: Iterable[str]) -> str:
    *first, last = leads
    return f"{', '.join(first)} and {last} are" if first else f"{last} is"

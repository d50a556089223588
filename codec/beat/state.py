"""All that the codec remembers, as records under the names in the firmware's structs."""

from operator import itemgetter, setitem
from typing import Any

import numpy as np

from biohil.codec.beat import constants as c
from biohil.core.signals import Format

State = Any  # a numpy record of `_BLOCKS` or `_SAMPLES`
Lead = Any  # one of `_LEAD`
Leads = Any  # an array of those

_I32 = np.int32


def _record(fields: list[tuple[Any, ...]]) -> np.dtype[Any]:
    """Its fields are attributes, as in compiled code. numpy's own records are far slower at it."""

    def attribute(name: str) -> property:
        return property(itemgetter(name), lambda record, value: setitem(record, name, value))

    scalar = type("Record", (np.void,), {name: attribute(name) for name, *_ in fields})
    return np.dtype((scalar, np.dtype(fields, align=True)))


_LEAD = _record(
    [
        # Templates: a point is Q4 less `template_shift`.
        ("templates", np.int16, (c.TEMPLATES, c.POINTS)),
        ("template_shift", _I32),
        ("step_index", _I32),
        # The bands' predictors, and the model of their levels.
        ("filters", _I32, (c.BANDS, 2, c.TAPS)),
        ("slow", _I32, c.BANDS),
        ("baseline", _I32),
        ("weights", _I32, (c.STAGES, c.WEIGHT["all"])),
        # Of the latest block.
        ("emphasised", _I32),
        ("empty", _I32),
        ("slope_weight", _I32),
        # Mixing: what the templates missed, less `shift` bits; its products with the residuals of
        # the leads up to this one; and their gains.
        ("residual", _I32, c.BLOCK),
        ("shift", _I32),
        ("earlier_baseline", _I32),
        ("products", np.int64, (c.MIX_REGIONS, c.GROUP)),
        ("gains", _I32, (c.MIX_REGIONS, c.GROUP)),
    ]
)
_BLOCKS = _record(
    [
        # From the format and the params.
        ("highest", _I32),
        ("rate_hz", _I32),  # 0 where no beat is sent
        ("block_ticks", _I32),
        ("samples_per_tick", _I32),  # Q21
        ("lookahead", _I32),
        ("horizon", _I32),  # how far past a block's end its beats are announced, in samples
        ("version", _I32),
        ("byte_limit", _I32),  # of a payload: past it, every level is 0
        ("age", _I32),  # in blocks since the restart
        # Of the templates, which every lead has one of. `recent` has the latest used first.
        ("uses", _I32, c.TEMPLATES),
        ("recent", _I32, c.TEMPLATES),
        # The beats that reach into this block, in ticks from its start.
        ("beats", _I32),
        ("times", _I32, c.MAX_BEATS),
        ("shapes", _I32, c.MAX_BEATS),
        ("intervals", _I32, (c.TEMPLATES, c.TEMPLATES)),  # from one template to another, or 0
        ("mean_interval", _I32),
        ("jitter", _I32),
        # The detector's: the height of recent beats, and how often no template has fitted (Q8).
        ("peak", _I32),
        ("doubt", _I32),
        # Within one lead's block.
        ("settled", _I32, c.WEIGHT["all"]),  # the first stage's weights as the block began
        ("original", _I32, c.BLOCK),
        ("predicted", _I32, c.BLOCK),
        ("mixed", _I32, c.BLOCK),  # the share of `predicted` that earlier leads gave
        ("wanted", _I32, c.BLOCK),  # the lead's residual before the quantiser
        ("work", _I32, c.BLOCK),
        ("levels", _I32, c.BLOCK),
        ("in_qrs", _I32, c.BLOCK >> c.QRS_CELL_BITS),
    ]
)
_SAMPLES = _record(
    [
        ("bits", _I32),
        ("short_weights", _I32, c.SHORT_TAPS),
        ("short_inputs", _I32, c.SHORT_TAPS),  # inputs are Q4
        ("weights", _I32, c.SAMPLE_TAPS),
        ("inputs", _I32, c.SAMPLE_TAPS),
        ("previous", _I32),
        ("leads_previous", _I32, c.LEADS),
        ("fast", _I32),  # two running means of the error's size, Q8
        ("slow", _I32),
    ]
)


def fresh_leads(count: int) -> Leads:
    return np.zeros(count, _LEAD)


def fresh_blocks(fmt: Format, version: int = c.VERSION) -> State:
    """For a group of `fmt.channels` leads."""
    state = np.zeros(1, _BLOCKS)[0]
    state.version = version
    state.byte_limit = fmt.channels * (c.PAYLOAD_BYTES - c.MARGIN_BYTES)
    state.highest = fmt.highest - fmt.zero
    rate_hz = (round(min(fmt.rate_hz, 1e6) * 1000) + 500) // 1000
    if c.MIN_RATE_HZ <= rate_hz <= c.MAX_RATE_HZ:
        state.rate_hz = rate_hz
        state.block_ticks = block_ticks = c.TICKS_PER_S * c.BLOCK // rate_hz
        state.samples_per_tick = (1 << 31) // block_ticks
        state.lookahead = min(rate_hz * 7 // 10, c.MAX_LOOKAHEAD)
        state.horizon = min(rate_hz * 3 // 10, c.MAX_LOOKAHEAD // 2)
    state.recent = np.arange(c.TEMPLATES)
    state.mean_interval = c.USUAL_INTERVAL
    state.jitter = c.USUAL_INTERVAL // 16
    return state


def fresh_samples(fmt: Format) -> State:
    state = np.zeros(1, _SAMPLES)[0]
    state.bits = fmt.bits
    state.fast = state.slow = 1 << 8
    return state

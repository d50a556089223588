"""A block's beats in the stream.

    beats = for each: 1, its kind, its template's rank unless it is blank, its time; then 0

A beat of any kind but `known` starts a template in place of the least recently used. Its time goes
as the difference from the expected interval, on a grid as coarse as every lead's step allows.
"""

from biohil.codec.beat import constants as c
from biohil.codec.beat.arithmetic import clamp, code_signed, step_of
from biohil.codec.beat.state import Lead, Leads, State
from biohil.codec.beat.templates import ticks_of
from biohil.codec.format.bits import Bytes, Integers, floor_log2
from biohil.codec.format.range_coder import code_bit
from biohil.core.jit import jit

KNOWN, COPIED, BLANK = c.KIND.values()

_NO_GRID = c.COARSEST_GRID + 1
_MORE, _KIND, _RANK, _INTERVAL = (c.CELL[name] for name in ("more", "kind", "rank", "interval"))


@jit
def latest_time(state: State) -> int:
    return int(state.times[state.beats - 1]) if state.beats else -c.USUAL_INTERVAL


@jit
def code_more(state: State, coder: Integers, data: Bytes, more: bool) -> bool:
    """The context is how overdue the next beat would be."""
    if state.beats == c.MAX_BEATS:
        return False
    left = max(ticks_of(state, c.BLOCK + state.horizon) - latest_time(state), 0)
    due = clamp(4 * left // state.mean_interval - 2, 0, c.DUE_CLASSES - 1)
    return code_bit(coder, data, _MORE + due, int(more)) != 0


@jit
def code_beat(
    state: State, leads: Leads, coder: Integers, data: Bytes, kind: int, rank: int, time: int
) -> None:
    kind = _code_unary(coder, data, _KIND, BLANK, kind)
    if kind != BLANK:
        rank = _code_unary(coder, data, _RANK, c.TEMPLATES - 1, rank)
    before = state.recent[0]
    if kind != KNOWN:
        _start_template(state, leads, kind, rank)
        rank = c.TEMPLATES - 1
    shape = state.recent[rank]
    for place in range(rank, 0, -1):
        state.recent[place] = state.recent[place - 1]
    state.recent[0] = shape
    state.uses[shape] = min(state.uses[shape] + 1, c.AVERAGED_BEATS)

    latest = latest_time(state)
    grid = _grid(state, leads, shape)
    state.times[state.beats] = latest + _code_interval(
        state, coder, data, before, grid, time - latest
    )
    state.shapes[state.beats] = shape
    state.beats += 1


@jit
def _code_unary(coder: Integers, data: Bytes, cells: int, most: int, value: int) -> int:
    coded = 0
    while coded < most and code_bit(coder, data, cells + coded, int(coded < value)):
        coded += 1
    return coded


@jit
def _start_template(state: State, leads: Leads, kind: int, rank: int) -> None:
    shape, source = state.recent[c.TEMPLATES - 1], state.recent[rank]
    for lead in leads:
        for point in range(c.POINTS):
            lead.templates[shape, point] = lead.templates[source, point] if kind == COPIED else 0
    for other in range(c.TEMPLATES):
        state.intervals[shape, other] = state.intervals[other, shape] = 0
    state.uses[shape] = 0


@jit
def _grid(state: State, leads: Leads, shape: int) -> int:
    finest = _NO_GRID
    for lead in leads:
        finest = min(finest, _grid_of_lead(state, lead, shape))
    return c.BLANK_GRID if finest == _NO_GRID else finest


@jit
def _grid_of_lead(state: State, lead: Lead, shape: int) -> int:
    """The shift in time that changes the prediction by about a step, as one coefficient would."""
    energy, template, step = 0, lead.templates[shape], step_of(lead.step_index)
    for point in range(c.POINTS_BEFORE - c.QRS_POINTS, c.POINTS_BEFORE + c.QRS_POINTS):
        slope = template[point] - template[point - 1]
        energy += slope * slope
    if not energy:
        return _NO_GRID
    octaves = floor_log2((step * step >> 8) * state.block_ticks) - floor_log2(energy) - 1
    return clamp((octaves >> 1) - lead.template_shift, c.FINEST_GRID, c.COARSEST_GRID)


@jit
def _code_interval(
    state: State, coder: Integers, data: Bytes, before: int, grid: int, interval: int
) -> int:
    """The expected interval is that of late between these two templates."""
    usual = state.intervals[before, state.recent[0]]
    expected = usual if usual else state.mean_interval
    cells = _INTERVAL + (0 if usual else c.NUMBER_CELLS)
    late = (interval - expected + (1 << grid >> 1)) >> grid
    late = code_signed(coder, data, cells, floor_log2(state.jitter >> grid), late) << grid
    interval = clamp(expected + late, c.MIN_INTERVAL, c.MAX_INTERVAL)

    state.jitter += (min(abs(late), 4 * state.jitter + 64, c.LONG_INTERVAL) - state.jitter) >> 3
    bounded = min(interval, c.LONG_INTERVAL)
    state.intervals[before, state.recent[0]] = (usual + bounded) >> 1 if usual else bounded
    state.mean_interval += (bounded - state.mean_interval) >> 2
    return interval

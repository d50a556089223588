"""Said and Pearlman's set partitioning in hierarchical trees, with arithmetic coding.

A block's coefficients come in Morton order, so the offspring of node n are 4n to 4n + 3 (node 0 has
1 to 3). Every bit plane of the quantised values is sent: the step alone decides the rate.
"""

import numpy as np

from biohil.codec.format.bits import Bytes, Integers, floor_log2
from biohil.codec.format.range_coder import code_bit, code_number, code_raw
from biohil.core.jit import jit

_MAX_PLANES = 56
_DEPTHS, _PLANES = 6, 4  # the contexts of each kind of decision
_PIXEL, _OFFSPRING, _DESCENDANTS, _GRANDCHILDREN, _REFINEMENT, _TOP, CELLS = (
    kind * _DEPTHS * _PLANES for kind in range(7)
)


@jit
def code_block(coder: Integers, data: Bytes, block: Integers) -> None:
    """Write a block, or read it into one of zeros."""
    nodes = len(block)
    below, far_below = _largest_below(block)
    largest = max(abs(block[0]), below[0])
    planes = code_number(coder, data, _TOP, _DEPTHS, floor_log2(2 * largest + 1))

    pixels = np.zeros(nodes, np.int64)  # the paper's LIP, LSP and LIS; each starts with node 0
    significant = np.zeros(nodes, np.int64)
    sets = np.zeros(nodes, np.int64)  # type A as n, and type B as ~n
    pixel_count, significant_count, set_count = 1, 0, 1
    for plane in range(min(planes, _MAX_PLANES) - 1, -1, -1):
        refined, waiting = significant_count, pixel_count
        pixel_count = 0
        for at in range(waiting):
            if _code_pixel(coder, data, block, pixels[at], plane, _PIXEL):
                significant[significant_count] = pixels[at]
                significant_count += 1
            else:
                pixels[pixel_count] = pixels[at]
                pixel_count += 1

        at = remaining = 0
        while at < set_count:
            entry = sets[at]
            at += 1
            node = max(entry, ~entry)
            kind, peak = (_DESCENDANTS, below) if entry >= 0 else (_GRANDCHILDREN, far_below)
            if not code_bit(coder, data, _context(kind, node, plane), int(peak[node] >> plane > 0)):
                sets[remaining] = entry
                remaining += 1
                continue
            for child in range(max(4 * node, 1), 4 * node + 4):
                if entry < 0:
                    sets[set_count] = child
                    set_count += 1
                elif _code_pixel(coder, data, block, child, plane, _OFFSPRING):
                    significant[significant_count] = child
                    significant_count += 1
                else:
                    pixels[pixel_count] = child
                    pixel_count += 1
            if entry >= 0 and 16 * node < nodes:
                sets[set_count] = ~node
                set_count += 1
        set_count = remaining

        for at in range(refined):
            node = significant[at]
            context = _context(_REFINEMENT, node, plane)
            bit = code_bit(coder, data, context, (abs(block[node]) >> plane) & 1)
            block[node] = np.sign(block[node]) * (abs(block[node]) | bit << plane)


@jit
def _largest_below(block: Integers) -> tuple[Integers, Integers]:
    """Each node's largest magnitude among its descendants, and among those past its offspring."""
    below, far_below = np.zeros(len(block), np.int64), np.zeros(len(block), np.int64)
    for node in range(len(block) - 1, 0, -1):
        far_below[node >> 2] = max(far_below[node >> 2], below[node])
        below[node >> 2] = max(below[node >> 2], below[node], abs(block[node]))
    return below, far_below


@jit
def _code_pixel(
    coder: Integers, data: Bytes, block: Integers, node: int, plane: int, kind: int
) -> bool:
    """Whether the node becomes significant in this plane; if it does, its sign too."""
    if not code_bit(coder, data, _context(kind, node, plane), int(abs(block[node]) >> plane > 0)):
        return False
    negative = code_raw(coder, data, 1, int(block[node] < 0))
    block[node] = (abs(block[node]) | 1 << plane) * (1 - 2 * negative)
    return True


@jit
def _context(kind: int, node: int, plane: int) -> int:
    depth = (floor_log2(4 * node + 1)) >> 1
    return kind + depth * _PLANES + min(plane, _PLANES - 1)

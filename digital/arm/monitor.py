"""`monitor.c`, compiled on first use, and the structures that it shares with Python."""

import ctypes
import functools
from ctypes import CFUNCTYPE, POINTER, Structure, c_int, c_uint64, c_void_p
from enum import IntEnum
from pathlib import Path

import unicorn
from unicorn.unicorn_py3.unicorn import uclib

from biohil.core import process
from biohil.core.cache import cached, content_key
from biohil.core.errors import ToolError
from biohil.core.tools import HOST_CC

MAX_REGIONS = 64
NOWHERE = 1
_BUCKETS = 4096
_SOURCE = Path(__file__).with_suffix(".c")


class Stop(IntEnum):
    RUNNING = 0  # the monitor did not stop it
    RETURNED = 1
    LIMIT = 2
    REFUSED = 3  # by `describe`
    WILD_READ = 4
    WILD_WRITE = 5
    UNALIGNED = 6
    FLOOD = 7


def _words(*names: str) -> list[tuple[str, type[c_uint64]]]:
    return [(name, c_uint64) for name in names]


class Region(Structure):
    _fields_ = _words("start", "stop", "writable")


class Block(Structure):
    """Instructions that run from the first to the last."""

    _fields_ = (*_words("address", "size", "instructions", "cycles", "refund"), ("next", c_void_p))


class Tally(Structure):
    """All that one run changes."""

    _fields_ = (
        # It pauses at `limit` cycles (of one call, in a batch), or to let the core take an `irq`.
        *_words("instructions", "cycles", "limit", "irq", "lowest_sp"),
        # Why it stopped, where, and the access to blame.
        *_words("stop", "pc", "address", "size"),
        # A batch: `function` is called with `argument`, which grows by `stride` each time.
        *_words("function", "argument", "stride", "calls_left", "calls_are_samples"),
        *_words("output_used", "output_room"),
        *_words("samples", "sample_open", "sample_began", "emitted", "worst_sample_cycles"),
        # Here a block is a run of samples that ends with one during which the encoder emits.
        *_words("block_cycles", "block_samples", "worst_block_cycles", "worst_block_samples"),
        *_words("falls_through_to", "refund"),
    )


Describe = CFUNCTYPE(c_int, POINTER(Block))


class Monitor(Structure):
    _fields_ = (
        ("now", Tally),
        *_words("needs_alignment", "stack_start"),
        # A batch returns to the first stub, and is given the second as `emit`.
        *_words("return_stub", "emit_stub"),
        # Firmware that runs by itself is watched as it enters these functions.
        *_words("sample_watch", "emit_watch", "finish_watch"),
        *_words("region_count"),
        ("regions", Region * MAX_REGIONS),
        ("output", c_void_p),
        ("describe", Describe),  # fills in a new block's cost, or returns 0 to refuse it
        ("buckets", c_void_p * _BUCKETS),
    )


@functools.cache
def library() -> ctypes.CDLL:
    engine = Path(uclib._name)
    include = Path(unicorn.__file__).parent / "include"

    def build(folder: Path) -> None:
        flags = ["-O2", "-shared", "-fPIC", f"-I{include}", f"-Wl,-rpath,{engine.parent}"]
        command: process.Command
        command = [HOST_CC.require(), *flags, _SOURCE, engine, "-o", folder / "monitor.so"]
        done = process.run(command, timeout_s=120)
        if done.status:
            errors = [line for line in done.output.splitlines() if "error" in line]
            cause = errors[0] if errors else process.describe_exit(done.status)
            raise ToolError(f"cc cannot build the emulator's hooks: {cause}; {HOST_CC.install}")

    key = content_key(_SOURCE.read_bytes(), unicorn.__version__, bytes(engine))
    loaded = ctypes.CDLL(str(cached("arm-monitor", key, build) / "monitor.so"))
    loaded.run.argtypes = (c_void_p, c_void_p, c_uint64)
    loaded.resume.argtypes = loaded.attach.argtypes = (c_void_p, c_void_p)
    loaded.release.argtypes = loaded.close_block.argtypes = (c_void_p,)
    return loaded

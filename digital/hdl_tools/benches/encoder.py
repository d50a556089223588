"""The cocotb bench for any encoder. It runs inside the simulator and knows nothing of codecs.

Inputs change just after a rising edge and outputs are read at one. Python sleeps on `valid` and
`ready`, so a clock on which nothing moves costs it nothing. While a word is stalled, it wakes at
any change of the outputs, and so holds the design to AXI-Stream's rules on every clock.
"""

import array
import atexit
import ctypes
import gc
import json
import os
import pickle
import random
import sys
import time
from collections.abc import Coroutine, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

import cocotb
from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.triggers import Event, First, Timer

from biohil.digital.hdl_tools.benches.job import (
    LINGER_CLOCKS,
    RESET_CLOCKS,
    STATUS_VARIABLE,
    BenchJob,
    End,
    Status,
)
from biohil.digital.hdl_tools.benches.registers import Registers

PERIOD_NS = 100  # longer than the delays that people write into RTL

_WATCH_CLOCKS = 1000
_PAUSES = (1, 1, 1, 1, 1, 2, 2, 3, 5, 20)  # in clocks
_LONG_STALL = 300  # enough to fill the buffers behind `out_ready`
_OFFERED = ("out_data", "out_keep", "out_last")  # which must hold until the word is taken
_WEAK_LEVELS = str.maketrans("LH", "01")

Task = Coroutine[Any, Any, None]


class UnknownError(Exception):
    """An output held something other than ones and zeros when it counted."""


class Offer(NamedTuple):
    """What the design shows while `out_valid` is high."""

    data: bytes
    last: bool

    def __str__(self) -> str:
        return f"0x{self.data.hex()}" + " with out_last" * self.last


class Bench:
    def __init__(self, dut: Any, job: BenchJob) -> None:
        self.dut, self.job = dut, job
        self.pins = {role: dut[port.name] for role, port in job.roles.items()}
        self.edge = self.pins["clk"].rising_edge
        self.random = random.Random(job.traffic.seed)
        self.registers = Registers(dut, job)
        for name, value in job.constants.items():
            self._write(dut[name], value)
        Clock(self.pins["clk"], PERIOD_NS, "ns", impl="gpi").start(start_high=False)

    async def stream(self, source: Task, cut_after: int | None = None) -> Status:
        """Reset, then run `source` until the output ends or `cut_after` clocks have passed."""
        valid_in_reset = await self._reset()
        self._begin()
        if valid_in_reset:
            source.close()
            return self._status("valid_in_reset")
        tasks = [source, self._watch(), self._linger()]
        if "out_valid" in self.pins:
            tasks.insert(1, self._sink())
        if self.job.traffic.stalls:
            tasks.append(self._throttle())
        if cut_after:
            tasks.append(self._end_after(cut_after))
        tasks += [self._tap(prefix) for prefix in self.job.taps]
        running = [cocotb.start_soon(self._guarded(task)) for task in tasks]
        await self.ended.wait()
        for task in running:
            task.cancel()
        return self.status

    def _begin(self) -> None:
        self.output = bytearray()
        self.taken = 0
        self.began_ns = get_sim_time("ns")
        self.moved = 0  # the clock of the latest handshake
        self.relented = False  # `out_ready` has stopped waiting for `out_valid`
        self.closed, self.ended = Event(), Event()
        self.status = Status()

    def finish(self, status: Status) -> None:
        self.job.output.write_bytes(self.output)
        _send(replace(status, out_of_reach=", ".join(self.registers.out_of_reach)))
        atexit.register(_leave)

    def now(self) -> int:
        return round((get_sim_time("ns") - self.began_ns) / PERIOD_NS)

    async def clocks(self, count: int) -> None:
        if count > 1:
            await Timer((count - 1) * PERIOD_NS + PERIOD_NS // 4, "ns")
        await self.edge

    def drive(self, role: str, value: int) -> None:
        if role in self.pins:
            self._write(self.pins[role], value)

    @staticmethod
    def _write(pin: Any, value: int) -> None:
        pin.value = value & ((1 << len(pin)) - 1)

    def read(self, role: str, low: int = 0, width: int | None = None) -> int:
        text = str(self.pins[role].value)
        try:
            return int(text[::-1][low:][:width][::-1].translate(_WEAK_LEVELS).replace("-", "X"), 2)
        except ValueError:
            raise UnknownError(f"{self.job.roles[role].name} is {text}") from None

    async def offer(self, codes: Sequence[int]) -> None:
        gaps, has_ready = self.job.traffic.gaps, "in_ready" in self.pins
        valid = False
        for number, code in enumerate(codes, start=1):
            pause = self.job.clocks_per_sample - 1
            if gaps and self.random.random() < gaps:
                pause += self.random.choice(_PAUSES)
            if pause:
                self._withdraw()
                await self.clocks(pause)
            self.drive("in_data", code)
            if pause or not valid or number == len(codes):
                self.drive("in_valid", valid := True)
                self.drive("in_last", number == len(codes))
            await self.edge
            while has_ready and not self.read("in_ready"):
                await self.pins["in_ready"].value_change
                await self.edge
            self.taken, self.moved = number, self.now()
            if "out_valid" not in self.pins:
                is_due = number > self.job.latency
                self.output += self._offer().data if is_due else bytes(self.job.lanes)
        self._withdraw()
        if "out_valid" not in self.pins:
            self.end("done")

    def _withdraw(self) -> None:
        """Without `in_valid` the other inputs mean nothing, and in rough traffic they show it."""
        rough = self.job.traffic.gaps > 0
        self.drive("in_valid", 0)
        self.drive("in_last", self.random.getrandbits(1) if rough else 0)
        if rough:
            self.drive("in_data", self.random.getrandbits(32))

    async def power_up(self) -> None:
        self._quieten()
        await Timer(1, "ns")  # initial values are in, and no edge has come
        self.registers.power_up()

    def _quieten(self) -> None:
        for role in ("in_data", "in_valid", "in_last", "out_ready", "rst_n"):
            self.drive(role, 0)
        self.drive("rst", 1)

    async def _reset(self) -> bool:
        """Whether `out_valid` was still high at its end."""
        self._quieten()
        if self.job.taming.registers:
            await Timer(1, "ns")  # after what the latest edge has assigned
            self.registers.restore_tamed()
        for _ in range(RESET_CLOCKS):
            await self.edge
        await Timer(PERIOD_NS // 4, "ns")
        valid = (
            self.job.can_reset and "out_valid" in self.pins and self.pins["out_valid"].value == 1
        )
        self.drive("rst", 0)
        self.drive("rst_n", 1)
        self.drive("out_ready", not self.job.traffic.hold)
        return bool(valid)

    async def _sink(self) -> None:
        traffic, stalled = self.job.traffic, None
        outputs = [self.pins[r] for r in ("out_valid", "out_ready", *_OFFERED) if r in self.pins]
        while not self.ended.is_set():
            await self.edge
            offer = self._offer() if self.read("out_valid") else None
            if stalled and offer != stalled:
                self._breach(stalled, offer)
            elif not offer:
                await self.pins["out_valid"].value_change
            elif self.relented:
                self.end("waited")
            elif (traffic.stalls or traffic.hold) and not self.read("out_ready"):
                if traffic.hold and not stalled:
                    self._release(traffic.hold if offer.last or not self.output else 1)
                stalled = offer
                await First(*(pin.value_change for pin in outputs))
            else:
                stalled = None
                self._take(offer)

    def _offer(self) -> Offer:
        lanes = range(self.job.lanes)
        keep = self.read("out_keep") if "out_keep" in self.pins else -1
        order = reversed(lanes) if self.job.byte_order == "big" else lanes
        data = bytes(self.read("out_data", 8 * lane, 8) for lane in order if keep >> lane & 1)
        return Offer(data, "out_last" in self.pins and bool(self.read("out_last")))

    def _take(self, offer: Offer) -> None:
        self.output += offer.data
        self.moved = self.now()
        if self.closed.is_set():
            self.end("after_last")
        elif len(self.output) > self.job.most_bytes:
            self.end("flood")
        elif offer.last:
            self.closed.set()
        elif self.job.traffic.hold:
            self.drive("out_ready", 0)

    def _breach(self, stalled: Offer, offer: Offer | None) -> None:
        change = f"from {stalled} to {offer} " if offer else ""
        self.end("changed" if offer else "dropped", f"{change}at clock {self.now():,}")

    def _release(self, clocks: int) -> None:
        """Raise `out_ready`, so that the word that is on offer has been stalled for `clocks`."""

        async def later() -> None:
            await self.clocks(clocks - 1)
            self.drive("out_ready", 1)

        self.moved = self.now() + clocks
        if clocks > 1:
            cocotb.start_soon(later())
        else:
            self.drive("out_ready", 1)

    async def _linger(self) -> None:
        await self.closed.wait()
        self.drive("out_ready", 1)
        await self._end_after(LINGER_CLOCKS)

    async def _throttle(self) -> None:
        while not self.closed.is_set():
            stalled = self.random.random() < self.job.traffic.stalls
            self.drive("out_ready", not stalled)
            # While nothing moves, quick changes would only cost time.
            quiet = self.now() - self.moved > 2 * max(_PAUSES)
            long = stalled and self.random.random() < 0.01
            await self.clocks(_LONG_STALL if long else self.random.choice(_PAUSES) << 4 * quiet)

    async def _watch(self) -> None:
        while True:
            _send(self._status())
            await self.clocks(_WATCH_CLOCKS)
            if self.now() - self.moved > self.job.idle_clocks:
                if self.relented or not self.job.traffic.hold:
                    return self.end("idle")
                self.relented, self.moved = True, self.now()
                self.drive("out_ready", 1)
            if self.now() > self.job.most_clocks:
                return self.end("slow")

    async def _tap(self, prefix: str) -> None:
        """Log what passes on an inner stream, in binary; nothing if the design has none such."""
        try:
            valid, ready, data = (self.dut[f"{prefix}_{end}"] for end in ("valid", "ready", "data"))
        except KeyError:
            return
        with (self.job.folder / prefix).open("w", buffering=1) as log:
            while True:
                await self.edge
                if valid.value != 1:
                    await valid.value_change
                elif ready.value == 1:
                    print(data.value, file=log)

    async def _end_after(self, clocks: int) -> None:
        await self.clocks(clocks)
        self.end("done")

    async def _guarded(self, task: Task) -> None:
        try:
            await task
        except UnknownError as error:
            self.end("unknown", f"{error} at clock {self.now():,}")
        except Exception as error:  # the bench's own, for which the design must not be blamed
            self.end("broken", repr(error))

    def _status(self, end: End = "", detail: str = "") -> Status:
        return Status(self.taken, len(self.output), self.moved, time.process_time(), end, detail)

    def end(self, end: End, detail: str = "") -> None:
        if not self.ended.is_set():
            self.status = self._status(end, detail)
            self.ended.set()


def _send(status: Status) -> None:
    os.write(int(os.environ[STATUS_VARIABLE]), json.dumps(asdict(status)).encode() + b"\n")


def _leave() -> None:
    """The simulation is over. Taking Python apart would last longer than most jobs do."""
    ctypes.CDLL(None).fflush(None)
    os._exit(0)


def next_job() -> Any:
    """Return in a fresh copy of the simulator for each pickle whose path arrives on stdin.

    cocotb takes half a second to start. A fork at time 0 gives every job a design straight from
    power-up, X included, in milliseconds.
    """
    gc.freeze()  # or each copy's collector would walk, and so copy, all of Python's memory
    for line in sys.stdin.buffer:
        if (copy := os.fork()) == 0:
            _send(Status())
            return pickle.loads(Path(os.fsdecode(line[:-1])).read_bytes())
        _send(Status(end="exit", detail=str(os.waitstatus_to_exitcode(os.waitpid(copy, 0)[1]))))
    os._exit(0)


@cocotb.test()
async def encode(dut: Any) -> None:
    job: BenchJob = next_job()
    bench = Bench(dut, job)
    codes = array.array("i", job.codes.read_bytes())
    await bench.power_up()
    if job.traffic.reset_at is not None:
        whole = await bench.stream(bench.offer(codes[::-1]))
        await bench.stream(bench.offer(codes[::-1]), 1 + int(whole.clocks * job.traffic.reset_at))
    bench.finish(await bench.stream(bench.offer(codes)))

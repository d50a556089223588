"""Which memory a wrong stream read without having set it, shown by mending that memory alone."""

import ctypes
from collections.abc import Callable
from contextlib import suppress
from ctypes import CFUNCTYPE, Structure, c_uint64, c_void_p
from functools import partial

import numpy as np

from biohil.codec.protocol import EncodeJob
from biohil.core.errors import ToolError
from biohil.digital.arm.batch import Batch
from biohil.digital.arm.cpu import Area
from biohil.digital.arm.history import History
from biohil.digital.arm.image import Image
from biohil.digital.arm.monitor import BeforeEmit, library, words
from biohil.digital.report import FaultError

_MOST_TRIALS = 40
_MOST_NAMED = 4

Judge = Callable[[bytes], bool]

_Report = CFUNCTYPE(None, c_uint64, c_uint64)


class _Shadow(Structure):
    _fields_ = (
        *words("start", "stop", "is_stack", "lowest"),
        ("set", c_void_p),
        ("report", _Report),
    )


# What kind of memory it is, and which: a variable, or the code that reads the stack or workspace.
_Cause = tuple[str, str]
_VARIABLE = "biohil_start does not clear {}, which an earlier stream set"
_NOT_CLEARED = "it relies on what power-up leaves in {}, which start-up code does not clear"
_LOCAL = "an uninitialised local variable is read in {}"
_HEAP = "memory from malloc, which is not cleared, is read before it is written in {}"
_WORKSPACE = "the workspace, which is not cleared, is read before it is written in {}"


def stale_state(image: Image, job: EncodeJob, history: History, is_right: Judge) -> str:
    """Empty unless mending such memory makes the stream give the right output."""
    mender = _Mender(image, job, history, is_right)
    if not mender.passes(lambda cause: True):
        return ""
    needed = list(mender.met)
    for cause in needed[:-_MOST_TRIALS:-1]:
        if mender.passes(set(needed).difference([cause]).__contains__):
            needed.remove(cause)
    by_kind: dict[str, list[str]] = {}
    for kind, name in needed:
        by_kind.setdefault(kind, []).append(name)
    return "; ".join(kind.format(_listed(names)) for kind, names in by_kind.items())


class _Mender:
    """Just before such a read, it can put there what start-up code leaves, or else 0."""

    def __init__(self, image: Image, job: EncodeJob, history: History, is_right: Judge) -> None:
        self._image, self._job, self._history, self._is_right = image, job, history, is_right
        self._batch = Batch(image)
        self._mends: Callable[[_Cause], bool] = lambda cause: False
        self._readers: dict[int, str] = {}
        self.met: dict[_Cause, None] = {}  # an ordered set
        space = self._batch.space
        self._kinds = {space.stack: _LOCAL, space.workspace: _WORKSPACE}
        if heap := _heap_of(image, job, history):
            self._kinds[heap] = _HEAP
        self._areas = [*self._kinds, *(area for area in space.sections if area.writable)]
        self._batch.go_through(History("zeros"))
        read = self._batch.cpu.uc.mem_read
        self._at_start = {a: read(a.start, a.size) for a in self._areas if a not in self._kinds}
        self._set = [np.empty(area.size, np.uint8) for area in self._areas]
        self._shadows = list(map(self._watch, self._areas, (a.ctypes.data for a in self._set)))
        self._batch.cpu.monitor.before_emit = BeforeEmit(self._before_emit)

    def passes(self, mends: Callable[[_Cause], bool]) -> bool:
        try:
            self._mends = lambda cause: False
            self._batch.go_through(self._history)
            for memory in self._set:
                memory.fill(False)
            self.met, self._mends = {}, mends
            return self._is_right(b"".join(self._batch.stream(self._job)))
        except FaultError:
            return False

    def _watch(self, area: Area, shadow_memory: int) -> _Shadow:
        is_stack = area is self._batch.space.stack
        report = _Report(partial(self._on_unset_read, area))
        shadow = _Shadow(area.start, area.stop, is_stack, area.start, shadow_memory, report)
        if library().watch_unset(self._batch.cpu.uc._uch, ctypes.byref(shadow)):
            raise ToolError("Unicorn refused the emulator's hooks")
        return shadow

    def _before_emit(self, start: int, count: int, returns_to: int) -> None:
        for area, is_set in zip(self._areas, self._set, strict=True):
            if area.start <= start < area.stop:
                for offset in np.flatnonzero(is_set[start - area.start :][:count] == 0).tolist():
                    self._on_unset_read(area, start + offset, returns_to - 1)

    def _on_unset_read(self, area: Area, address: int, pc: int) -> None:
        uc, offset = self._batch.cpu.uc, address - area.start
        mended = bytes(self._at_start.get(area, b"")[offset : offset + 1]) or b"\0"
        if uc.mem_read(address, 1) != mended:
            cause = self._cause(area, address, pc)
            self.met[cause] = None
            if self._mends(cause):
                uc.mem_write(address, mended)

    def _cause(self, area: Area, address: int, pc: int) -> _Cause:
        image = self._image
        if area in self._kinds:
            if pc not in self._readers:
                self._readers[pc] = image.function(pc)
            return self._kinds[area], self._readers[pc]
        symbol, section = image.symbol_at(address), image.section_at(address)
        name = f"`{symbol.name}`" if symbol else section.name if section else "padding"
        return _VARIABLE if self._history.earlier else _NOT_CLEARED, name


def _heap_of(image: Image, job: EncodeJob, history: History) -> Area | None:
    """Only a run tells where it lies. One in a variable is that variable's."""
    batch = Batch(image)
    with suppress(FaultError):
        batch.go_through(history)
        list(batch.stream(job))
    return batch.heap.area if batch.heap_bytes else None


def _listed(names: list[str]) -> str:
    if len(names) > _MOST_NAMED:
        names = [*names[:_MOST_NAMED], f"{len(names) - _MOST_NAMED} more"]
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))

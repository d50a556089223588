"""A `Line` over any URL that pyserial opens."""

import errno
import os
import time
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import serial

from biohil.core.errors import InputError
from biohil.digital.link.exchange import LinkError

_POLL_S = 0.05  # fixed, since some ports are set up anew whenever their timeout changes
_WRITE_TIMEOUT_S = 3
_READ_BYTES = 4096
_CAUSES = {
    errno.ENOENT: "there is no such port",
    errno.EACCES: "no permission to open it; on Linux, join the group dialout",
    errno.EBUSY: "the port is busy: another program has it open",
    errno.EAGAIN: "the port is busy: another program has it open",
    errno.ECONNREFUSED: "nothing listens there",
}

_open: "weakref.WeakValueDictionary[str, SerialLine]" = weakref.WeakValueDictionary()


def open_line(url: str, baud: int) -> "SerialLine":
    """A port stays open while anyone holds its line: opening it again resets many boards."""
    line = _open.get(url)
    if line is None or line.closed or line.baud != baud:
        if line:
            line.close()
        line = _open[url] = SerialLine(url, baud)
    return line


class SerialLine:
    def __init__(self, url: str, baud: int) -> None:
        self.name = url
        self.baud = baud
        try:
            self._port = serial.serial_for_url(
                url, baud, timeout=_POLL_S, write_timeout=_WRITE_TIMEOUT_S, exclusive=True
            )
        except ValueError as error:
            raise InputError(f"{url}: not a port that pyserial can open: {error}") from None
        except OSError as error:
            raise LinkError(f"{url}: {_cause(error)}") from None
        self._close = weakref.finalize(self, self._port.close)

    @property
    def closed(self) -> bool:
        return not self._close.alive

    def close(self) -> None:
        with suppress(OSError):
            self._close()

    def now_s(self) -> float:
        return time.monotonic()

    def write(self, data: bytes) -> None:
        with self._connected():
            self._port.write(data)

    def read(self, timeout_s: float) -> bytes:
        deadline_s = time.monotonic() + timeout_s
        with self._connected():
            while not (data := bytearray(self._port.read(1))) and time.monotonic() < deadline_s:
                pass
        with suppress(OSError):  # what came before a break is kept; the next read reports the break
            while len(data) < _READ_BYTES and (waiting := self._port.in_waiting):
                data += self._port.read(waiting)
        return bytes(data)

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except serial.SerialTimeoutException:
            raise LinkError(f"{self.name}: the port takes no more bytes") from None
        except OSError:
            self.close()
            raise LinkError(
                f"{self.name}: the connection was lost: the board was unplugged, has stopped, "
                "or is busy with another host"
            ) from None


def _cause(error: OSError) -> str:
    """pyserial wraps the system's error, and often drops its number."""
    number = error.errno or getattr(error.__context__, "errno", None)
    if isinstance(number, int) and number > 0:
        return _CAUSES.get(number, f"cannot open it: {os.strerror(number)}")
    return f"cannot open it as a serial port: {error.__context__ or error}"

"""A C file as the reference. Each stream runs in a process of its own: see `host.c`."""

import sys
from pathlib import Path

import numpy as np

from biohil.codec.protocol import DamagedError, Decoder, Encoder, Knob, NamedCodec, Params
from biohil.codec.user.c.compiler import FLAGS, HERE, compile_, preprocess
from biohil.codec.user.c.host import Host
from biohil.codec.user.c.interface import millihertz, whole_params
from biohil.codec.user.output import (
    DEFAULT_TIMEOUT_S,
    MAX_DECODED_BYTES,
    BoundedEncoder,
    output_cap,
    too_much,
    too_much_decoded,
)
from biohil.core.cache import cached, content_key, source_key
from biohil.core.errors import InputError
from biohil.core.files import require_file
from biohil.core.signals import Codes, Format
from biohil.core.tools import HOST_CC

_REQUIRED = ("biohil_start", "biohil_push", "biohil_finish")
# The file's own `index` or `send` must not give way to the C library's.
_OWN_NAMES_FIRST = () if sys.platform == "darwin" else ("-Wl,-Bsymbolic,--no-undefined",)
_MAX_DESCRIPTION_BYTES = 1 << 12


class CCodec(NamedCodec):
    """The file has the encoder of `biohil.h`, and may have its decoder and its knob."""

    block: tuple[int, ...] | None = None  # the fields of its `biohil_block`

    def __init__(self, path: Path, timeout_s: float | None = None) -> None:
        require_file(path)
        self.name, self.source = path.name, path.absolute()
        self._timeout_s = timeout_s or DEFAULT_TIMEOUT_S
        who = f"{self.name} does not compile"
        whole = preprocess(HOST_CC, self.source, ("-fPIC", *FLAGS), who)
        self.files, self._built = whole.files, _build(whole.text, who)
        self._read_traits()

    def encoder(self, fmt: Format, params: Params) -> Encoder:
        host = self._host("encode", *self._setup(fmt, params))
        return BoundedEncoder(_Encoder(host, fmt, params), self.name, self.may_be_silent)

    def decoder(self, fmt: Format, params: Params) -> Decoder:
        if not self.decodes:
            raise InputError(f"{self.name} has no decoder: it defines no biohil_decode")
        return _Decoder(self._host("decode", *self._setup(fmt, params)), fmt.channels)

    def _host(self, *arguments: object) -> Host:
        command = [self._built / "host", self._built / "codec.so", *arguments]
        return Host(self.name, list(map(str, command)), self._timeout_s)

    def _setup(self, fmt: Format, params: Params) -> list[object]:
        told = [each for pair in whole_params(params).items() for each in pair]
        return [self.name, fmt.bits, fmt.zero, fmt.channels, millihertz(fmt), *told]

    def _read_traits(self) -> None:
        flood = InputError(f"{self.name}: the name of biohil_knob is too long")
        text, refused = self._host("describe").ask("loading", None, _MAX_DESCRIPTION_BYTES, flood)
        said = text.decode(errors="replace").split("\0")
        if refused:
            raise InputError(f"{self.name} cannot be loaded: {said[0].rpartition('.so: ')[2]}")
        if lacking := [name for name in _REQUIRED if name not in said]:
            raise InputError(
                f"{self.name} does not define {' or '.join(lacking)}: see biohil.h, "
                "which `biohil export firmware` writes"
            )
        self.decodes, self.lossless = "biohil_decode" in said, "biohil_lossless" in said
        if "biohil_block" in said:
            self.block = tuple(map(int, said[said.index("biohil_block") + 1].split()))
        if "biohil_knob" in said:
            *_, name, ends, _ = said
            self.knob = Knob(name, *map(int, ends.split()))
            if not name or min(self.knob.finest, self.knob.coarsest) < 1:
                raise InputError(
                    f"{self.name}: biohil_knob must be {{a parameter's name, its finest value, "
                    "its coarsest}, both above 0"
                )


def _build(text: bytes, who: str) -> Path:
    def build(folder: Path) -> None:
        (folder / "codec.i").write_bytes(text)
        shared = ("-shared", "-fPIC", *_OWN_NAMES_FIRST)
        compile_(HOST_CC, [*FLAGS, *shared, "codec.i", "-lm", "-o", "codec.so"], folder, who)
        compile_(HOST_CC, ["-O2", HERE / "host.c", "-ldl", "-o", "host"], folder, who)

    return cached("c-codec", content_key(text, HOST_CC.version(), source_key("codec/user")), build)


class _Encoder:
    def __init__(self, host: Host, fmt: Format, params: Params) -> None:
        self._host, self._values = host, 0
        self._header, refused = self._ask("biohil_start", None)
        if refused:
            given = "".join(f", {name} = {value}" for name, value in params.items())
            raise InputError(
                f"{host.name}: biohil_start refused bits = {fmt.bits}, zero = {fmt.zero}, "
                f"channels = {fmt.channels} at {fmt.rate_hz:g} Hz{given}"
            )

    def push(self, codes: Codes) -> bytes:
        self._values += codes.size
        return self._emitted("biohil_push", codes.astype(np.int32).tobytes()) if len(codes) else b""

    def finish(self) -> bytes:
        return self._emitted("biohil_finish", b"")

    def _emitted(self, function: str, data: bytes) -> bytes:
        header, self._header = self._header, b""
        return header + self._ask(function, data)[0]

    def _ask(self, function: str, data: bytes | None) -> tuple[bytes, bool]:
        flood = too_much(self._host.name, self._values)
        return self._host.ask(function, data, output_cap(self._values), flood)


class _Decoder:
    def __init__(self, host: Host, channels: int) -> None:
        self._host, self._channels, self._started = host, channels, False

    def push(self, data: bytes) -> Codes:
        return self._decoded(data) if data else np.empty((0, self._channels), np.int32)

    def finish(self) -> Codes:
        return self._decoded(b"")

    def _decoded(self, data: bytes) -> Codes:
        given = b"" if self._started else self._ask(None)
        self._started = True
        return np.frombuffer(given + self._ask(data), np.int32).reshape(-1, self._channels).copy()

    def _ask(self, data: bytes | None) -> bytes:
        flood = too_much_decoded(f"{self._host.name}: biohil_decode")
        given, refused = self._host.ask("biohil_decode", data, MAX_DECODED_BYTES, flood)
        if refused:
            raise DamagedError("biohil_decode refused it")
        return given

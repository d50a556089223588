"""The firmware as a folder that builds on its own, and the images built from that folder."""

import functools
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from biohil.core import process
from biohil.core.cache import cached, content_key
from biohil.core.errors import ToolError
from biohil.core.tools import ARM_GCC, MAKE
from biohil.digital.firmware.headers import generated_headers

SOURCE = Path(__file__).parent / "source"

_BUILD_TIMEOUT_S = 300


def firmware_codecs() -> list[str]:
    """The built-in codecs that have an encoder in C."""
    return sorted(path.parent.name for path in SOURCE.glob("codec/*/codec.c"))


def export_firmware(folder: Path) -> list[Path]:
    """Write the sources, the generated tables, the linker script and the Makefile."""
    return _write(_sources(SOURCE), folder)


def build_firmware(source: Path = SOURCE, cpu_flags: Sequence[str] = (), block: str = "") -> Path:
    """From our sources or a changed copy: the LPC2138's ELF, or an encoder or a block alone."""
    only = [f"ENCODER=block/{block}.c"] if block else []
    elf, cpu = "encoder.elf" if cpu_flags else "firmware.elf", " ".join(cpu_flags)
    files = _sources(source)
    parts = (part for name, content in files.items() for part in (name, content))

    def build(folder: Path) -> None:
        _write(files, folder)
        cross = str(ARM_GCC.require()).removesuffix("gcc")
        make(folder, elf, f"CROSS='{cross}'", f"CPU={cpu}", *only)

    return cached("firmware", content_key(compiler_version(), cpu, block, *parts), build) / elf


def make(folder: Path, *arguments: str) -> None:
    # A caller's own make would pass its variables on, and the cache's key knows none of them.
    environment = {k: v for k, v in os.environ.items() if k not in ("MAKEFLAGS", "MFLAGS")}
    command: process.Command = [MAKE.require(), "--silent", *arguments]
    done = process.run(command, cwd=folder, env=environment, timeout_s=_BUILD_TIMEOUT_S)
    if done.status:
        lines = done.output.splitlines() or [process.describe_exit(done.status)]
        telling = (line for line in lines if "error" in line or "undefined" in line)
        raise ToolError(f"the firmware does not compile: {next(telling, lines[0])}")


@functools.cache
def compiler_version() -> str:
    return ARM_GCC.version()


def _sources(source: Path) -> dict[str, bytes]:
    paths = sorted(path for path in source.rglob("*") if path.is_file())
    written = {path.relative_to(source).as_posix(): path.read_bytes() for path in paths}
    return written | {name: text.encode() for name, text in generated_headers(source).items()}


def _write(files: Mapping[str, bytes], folder: Path) -> list[Path]:
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return [folder / name for name in files]

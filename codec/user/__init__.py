"""Users' own reference codecs: a Python class, a C file, or a program in any language."""

from pathlib import Path

from biohil.codec.catalog import built_in
from biohil.codec.protocol import NamedCodec
from biohil.codec.user.c.codec import CCodec
from biohil.codec.user.python import PythonCodec
from biohil.core.errors import InputError


def load_codec(spec: str, folder: Path = Path()) -> NamedCodec:
    """A built-in codec, `file.py:Class` or `file.c`. Files run: never pass a name from a stream."""
    named = split_spec(spec)
    if named is None:
        return built_in(spec)
    file, class_name = named
    return own_codec(folder / Path(file).expanduser(), class_name)


def own_codec(path: Path, class_name: str, timeout_s: float | None = None) -> NamedCodec:
    return PythonCodec(path, class_name, timeout_s) if class_name else CCodec(path, timeout_s)


def split_spec(spec: str, kind: str = "codec") -> tuple[str, str] | None:
    """The file and any class that `spec` names; None if it can only be a built-in name."""
    file, colon, class_name = spec.rpartition(":")
    if file.endswith(".py") and class_name.isidentifier():
        return file, class_name
    if spec.endswith(".c"):
        return spec, ""
    if colon or spec.endswith((".py", ".h", ".cpp")):
        raise InputError(f"{spec!r} is not a {kind}: name your own as file.py:Class or file.c")
    return None

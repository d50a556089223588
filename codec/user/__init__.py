"""Users' own reference codecs: a Python class, or a program in any language."""

from pathlib import Path

from biohil.codec.catalog import built_in
from biohil.codec.protocol import NamedCodec
from biohil.codec.user.python import PythonCodec
from biohil.core.errors import InputError


def load_codec(spec: str, folder: Path = Path()) -> NamedCodec:
    """A built-in codec, or `file.py:Class`. That runs the file: never pass a name from a stream."""
    named = split_spec(spec)
    if named is None:
        return built_in(spec)
    file, class_name = named
    return PythonCodec(folder / Path(file).expanduser(), class_name)


def split_spec(spec: str) -> tuple[str, str] | None:
    """The file and the class that `spec` names; None if it can only be a built-in name."""
    file, colon, class_name = spec.rpartition(":")
    if file.endswith(".py") and class_name.isidentifier():
        return file, class_name
    if colon or spec.endswith(".py"):
        raise InputError(f"{spec!r} is not a codec: name your own as file.py:Class")
    return None

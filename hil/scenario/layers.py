"""A scenario as it is written: its bases, its own file and its overrides, laid over one another."""

import codecs
import copy
import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from biohil.core.errors import InputError, blaming
from biohil.core.files import read_bounded
from biohil.hil.scenario.discovery import FileSearch

FORMAT = 1
MAX_BYTES = 1 << 20
MAX_BASES = 16
MAX_NESTING = 8

# Within each group one key stands in for the others, so a later layer's choice replaces theirs.
_ALTERNATIVES = (
    ("signal.file", "signal.physionet", "signal.sample", "signal.synthetic"),
    ("signal.channel", "signal.channels"),
    tuple(f"codec.{key}" for key in ("prdn", "worst_prdn", "prd", "cr", "max_error", "lossless")),
)
_KEYED_BY_DOTTED_NAMES = ("limits", "sweep")
# The tables of [[block]] are numbered from 1, so that --set and [sweep] can reach into each.
_NUMBERED = "block"
_CLEARED = object()  # in place of a value: it only takes away what earlier layers gave
_PASTED = set("\u00a0\u2018\u2019\u201c\u201d")  # what web pages and word processors put in

Key = tuple[str, ...]


@dataclass(frozen=True)
class Origin:
    """Where a value was written."""

    label: str  # a file's name or a flag
    folder: Path = Path()
    text: str = ""

    def place(self, key: Key) -> str:
        line = _line_of(self.text, key)
        return f"{self.label}:{line}" if line else self.label


@dataclass(frozen=True)
class Layers:
    """Every value by its full key. An empty table counts as a value, so that `[bench]` is kept."""

    values: Mapping[Key, Any] = field(default_factory=dict)
    origins: Mapping[Key, Origin] = field(default_factory=dict)

    def overlaid(self, values: Mapping[Key, Any], origin: Origin) -> "Layers":
        rivals = [
            tuple(name.split("."))
            for group in _ALTERNATIVES
            if any(".".join(key[:2]) in group for key in values)
            for name in group
            if not any(".".join(key[:2]) == name for key in values)
        ]
        # A value replaces a table of the same name, and a table a value.
        replaced = {*rivals, *(key for key, value in values.items() if value != {})}
        now_tables = {key[:depth] for key in values for depth in range(1, len(key))}
        kept = {
            key: value
            for key, value in self.values.items()
            if key not in now_tables and replaced.isdisjoint(_prefixes(key))
        }
        values = {key: value for key, value in values.items() if value is not _CLEARED}
        return Layers({**kept, **values}, {**self.origins, **dict.fromkeys(values, origin)})

    def with_settings(self, settings: Mapping[str, Any], origin: Origin) -> "Layers":
        layers = self
        for dotted, value in settings.items():
            with blaming(origin.label):
                values = dict(_flatten(value, _split_key(dotted)))
            layers = layers.overlaid(values, origin)
        return layers

    def without(self, table: str) -> "Layers":
        return Layers({key: v for key, v in self.values.items() if key[0] != table}, self.origins)

    def origin_of(self, key: Key) -> Origin | None:
        """The last layer to write this key, something within it, or else something beside it."""
        for prefix in reversed(list(_prefixes(key))):
            for written in reversed(list(self.values)):
                if written[: len(prefix)] == prefix:
                    return self.origins[written]
        return None

    @property
    def search(self) -> FileSearch:
        return FileSearch(
            {".".join(p): self.origins[key].folder for key in self.values for p in _prefixes(key)}
        )

    @property
    def document(self) -> dict[str, Any]:
        document: dict[str, Any] = {}
        for key, value in sorted(self.values.items(), key=lambda item: len(item[0])):
            table = document
            for part in key[:-1]:
                if not isinstance(table.setdefault(part, {}), dict):
                    raise InputError(f"{self.origins[key].place(key)}: {part} is given twice")
                table = table[part]
            table[key[-1]] = copy.deepcopy(value)
        return document


def read_layers(path: Path, extended_by: tuple[Path, ...] = ()) -> Layers:
    text, document = read_toml(path)
    origin = Origin(str(path), path.parent, text)
    with blaming(path):
        values = dict(_flatten(document, ()))
    version = values.get(("format",), FORMAT)
    if type(version) is int and version > FORMAT:
        raise InputError(f"{path}: its format is {version}; this biohil reads up to {FORMAT}")
    if (base := values.pop(("extends",), None)) is None:
        return Layers().overlaid(values, origin)

    lineage = (*extended_by, path.resolve())
    with blaming(origin.place(("extends",))):
        if not isinstance(base, str):
            raise InputError("extends: must be a file's name, in quotes")
        base_path = FileSearch({"extends": path.parent}).find("extends", base)
        if base_path.resolve() in lineage:
            raise InputError(f"extends: {base} leads back to this file")
        if len(lineage) > MAX_BASES:
            raise InputError(f"extends: more than {MAX_BASES} files extend one another")
    return read_layers(base_path, lineage).overlaid(values, origin)


def read_toml(path: Path) -> tuple[str, dict[str, Any]]:
    """The text, and what it says."""
    data = read_bounded(path, MAX_BYTES)
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}:{line}: not UTF-8 text; save the file as UTF-8") from None
    text = re.sub(r"\r\n?", "\n", text)
    try:
        return text, tomllib.loads(text)
    except ValueError as error:
        pasted = "; it holds no-break spaces or curly quotes" * bool(_PASTED & set(text))
        raise InputError(f"{path}: not valid TOML: {error}{pasted}") from None
    except RecursionError:
        raise InputError(f"{path}: nested more than {MAX_NESTING} deep") from None


def _flatten(value: Any, key: Key) -> Iterator[tuple[Key, Any]]:
    if len(key) > MAX_NESTING:
        raise InputError(f"{'.'.join(key[:3])}...: nested more than {MAX_NESTING} deep")
    if key == (_NUMBERED,) and isinstance(value, list):
        yield key, _CLEARED
        for number, table in enumerate(value, 1):
            yield from _flatten(table, (*key, str(number)))
    elif isinstance(value, dict) and (value or not key):
        for name, inner in value.items():
            yield from _flatten(inner, (*key, name))
    else:
        yield _regroup(key), value


def _regroup(key: Key) -> Key:
    """Make `budget.codec = ...` and `"budget.codec" = ...` the same key where dots are in names."""
    if key[0] == _NUMBERED and not "".join(key[1:2]).isdigit():
        return key[0], "1", *key[1:]
    if key[0] not in _KEYED_BY_DOTTED_NAMES or len(key) < 3:
        return key
    if key[0] == "limits" and key[-1] in ("min", "max"):
        return key[0], ".".join(key[1:-1]), key[-1]
    if key[0] == "limits" and len(key) == 3:
        return key  # a misspelt min or max, which validation will point out
    return key[0], ".".join(key[1:])


def _split_key(dotted: str) -> Key:
    parts = re.findall(r'"([^"]*)"|([^.]+)', dotted)
    if not parts:
        raise InputError(f"{dotted!r} is not a key")
    return tuple(quoted or bare.strip() for quoted, bare in parts)


def _prefixes(key: Key) -> Iterator[Key]:
    return (key[:depth] for depth in range(1, len(key) + 1))


def _line_of(text: str, key: Key) -> int | None:
    """The line that spells out most of the key. tomllib keeps no positions."""
    wanted = ".".join(key).split(".")
    table: list[str] = []
    best_line, best_depth, blocks = None, 0, 0
    for number, line in enumerate(text.split("\n"), 1):
        head = line.partition("#")[0].partition("=")[0].strip()
        parts = [part.strip("[]\"' \t") for part in head.split(".")]
        if head.startswith("[") and "=" not in line.partition("#")[0]:
            blocks += parts == [_NUMBERED]
            numbered = [str(blocks)] if parts[0] == _NUMBERED and blocks else []
            table = written = [parts[0], *numbered, *parts[1:]]
        else:
            written = [*table, *parts]
        depth = min(len(written), len(wanted))
        if head and written[:depth] == wanted[:depth] and depth > best_depth:
            best_line, best_depth = number, depth
    return best_line

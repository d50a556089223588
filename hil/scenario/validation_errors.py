"""pydantic's findings, reworded as one line that a scenario's author can act on."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, ValidationError

from biohil.core.errors import nearest, suggest
from biohil.hil.scenario.layers import Key
from biohil.hil.scenario.section import declared_keys

_UNITS = ("s", "ms", "hz", "v", "mv", "uv", "ohm", "percent", "lsb", "db", "bpm", "ppm")
_WANTED = {
    "bool_type": "true or false",
    "dict_type": "a table",
    "float_type": "a number",
    "int_type": "a whole number",
    "list_type": "a list in [ ]",
    "model_type": "a table",
    "string_type": "text in quotes",
}
_LONGEST_QUOTE = 60


def first_error(
    error: ValidationError, model: type[BaseModel], document: Mapping[str, Any]
) -> tuple[Key, str]:
    """The key at fault, and what is wrong with it."""
    findings = [(_key_of(f["loc"], f["type"], document), f) for f in error.errors()]
    # A misspelt key is the likely cause of whatever else is wrong. Among the arms of a union, the
    # one that got furthest is the one that was meant.
    key, finding = max(
        findings, key=lambda pair: (pair[1]["type"] == "extra_forbidden", len(pair[0]))
    )
    if finding["type"] == "extra_forbidden":
        return key, f"unknown key; {_hint(key, model)}"
    if finding["type"] == "missing":
        return key, "this key is required"
    here = [other for other_key, other in findings if other_key == key]
    finding = next((other for other in here if other["type"] not in _WANTED), finding)
    if finding["type"] == "value_error":
        return key, str(finding["ctx"]["error"])
    value = repr(finding["input"])
    value = value if len(value) <= _LONGEST_QUOTE else value[:_LONGEST_QUOTE] + "..."
    if finding["type"] not in _WANTED:
        return key, f"{finding['msg'].replace('Input should', 'must')}, not {value}"
    wanted = " or ".join(dict.fromkeys(_WANTED[other["type"]] for other in here))
    has_unit = key[-1].rpartition("_")[2] in _UNITS and isinstance(finding["input"], str)
    return key, f"must be {wanted}, not {value}" + "; the key's name gives its unit" * has_unit


def _key_of(location: tuple[int | str, ...], kind: str, document: Any) -> Key:
    """A location without pydantic's names for union arms and without list indices."""
    key = []
    for part in location:
        if isinstance(document, dict) and part in document:
            key.append(str(part))
            document = document[part]
        elif isinstance(document, list) and isinstance(part, int):
            document = document[part]
    return (*key, str(location[-1])) if kind == "missing" else tuple(key)


def _hint(key: Key, model: type[BaseModel]) -> str:
    known = [other for other, _ in declared_keys(model)]
    beside = [other[-1] for other in known if _matches(other[:-1], key[:-1])]
    stem = key[-1].rpartition("_")[0] or key[-1]
    for name in beside:
        own_stem, _, unit = name.rpartition("_")
        if unit in _UNITS and own_stem in (stem, key[-1]):
            return f"did you mean {name!r}? The unit is part of the key's name"
    elsewhere = [other for other in known if other[-1] == key[-1] and "*" not in other]
    if elsewhere and not nearest(key[-1], beside):
        return f"did you mean {'.'.join(elsewhere[0])!r}?"
    return suggest(key[-1], beside)


def _matches(pattern: Key, key: Key) -> bool:
    return len(pattern) == len(key) and all(
        p in ("*", k) for p, k in zip(pattern, key, strict=True)
    )

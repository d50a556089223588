"""A codec's params, each with the values that it allows."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

from biohil.core.errors import InputError, suggest

Default = TypeVar("Default")


@dataclass(frozen=True)
class Allowed:
    description: str
    holds: Callable[[Any], bool]


def setting(default: Default, allowed: Allowed) -> Default:
    """A stream names only the params that were given, so a default is part of the format."""
    return field(default=default, metadata={"allowed": allowed})


def settings_of(owner: Any) -> dict[str, Allowed]:
    return {entry.name: entry.metadata["allowed"] for entry in fields(owner) if entry.metadata}


def check_params(codec: str, params: Mapping[str, object], known: Mapping[str, Allowed]) -> None:
    for name in params:
        if name not in known:
            raise InputError(f"{codec} has no parameter {name!r}: {suggest(name, known)}")
    for name, value in params.items():
        if not known[name].holds(value):
            raise InputError(f"{codec}'s {name} must be {known[name].description}, not {value!r}")


def whole(lowest: int, highest: int) -> Allowed:
    return Allowed(
        f"a whole number from {lowest} to {highest}",
        lambda value: type(value) is int and lowest <= value <= highest,
    )


def number(lowest: float, highest: float) -> Allowed:
    return Allowed(
        f"a number from {lowest:g} to {highest:g}",
        lambda v: type(v) is not bool and isinstance(v, int | float) and lowest <= v <= highest,
    )


def one_of(*choices: int | str) -> Allowed:
    return Allowed(
        " or ".join(map(str, choices)),
        lambda value: type(value) is type(choices[0]) and value in choices,
    )

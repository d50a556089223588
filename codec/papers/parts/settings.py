"""A codec's params as the fields of a dataclass, each with the values that it allows."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

from biohil.codec.protocol import Param

Default = TypeVar("Default")


@dataclass(frozen=True)
class Allowed:
    description: str
    holds: Callable[[Param], bool]


def setting(default: Default, allowed: Allowed) -> Default:
    """A stream names only the params that were given, so a default is part of the format."""
    return field(default=default, metadata={"allowed": allowed})


def settings_of(codec: Any) -> dict[str, Allowed]:
    return {entry.name: entry.metadata["allowed"] for entry in fields(codec)}


def whole(lowest: int, highest: int) -> Allowed:
    return Allowed(
        f"a whole number from {lowest} to {highest}",
        lambda value: type(value) is int and lowest <= value <= highest,
    )


def number(lowest: float, highest: float) -> Allowed:
    return Allowed(
        f"a number from {lowest:g} to {highest:g}",
        lambda value: (
            type(value) is not bool
            and isinstance(value, int | float)
            and lowest <= value <= highest
        ),
    )


def one_of(*choices: Param) -> Allowed:
    return Allowed(
        " or ".join(map(str, choices)),
        lambda value: type(value) is type(choices[0]) and value in choices,
    )

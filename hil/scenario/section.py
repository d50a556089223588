"""What every table of a scenario file is built from."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Self, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, model_validator

from biohil.core.metrics import Limit

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]


class Section(BaseModel):
    """A table that takes no unknown key, and no text where a number belongs."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True
    )


class LimitSection(Section):
    min: float | None = None
    max: float | None = None

    @model_validator(mode="after")
    def _can_pass_and_fail(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("a limit needs min, max or both")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f"min ({self.min:g}) is above max ({self.max:g})")
        return self


def plain_limits(limits: Mapping[str, LimitSection]) -> dict[str, Limit]:
    return {name: Limit(limit.min, limit.max) for name, limit in limits.items()}


def rising(band_hz: list[float]) -> list[float]:
    if band_hz[0] >= band_hz[1]:
        raise ValueError("give the lower edge first, as [low, high]")
    return band_hz


def declared_keys(
    annotation: Any, prefix: tuple[str, ...] = ()
) -> Iterator[tuple[tuple[str, ...], type[BaseModel]]]:
    """Every key that a model takes, with its section. "*" stands for a name of the user's."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            key = (*prefix, field.alias or name)
            yield key, annotation
            yield from declared_keys(field.annotation, key)
    else:
        inner = (*prefix, "*") if get_origin(annotation) is dict else prefix
        for argument in get_args(annotation):
            yield from declared_keys(argument, inner)

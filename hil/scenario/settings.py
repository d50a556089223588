"""`KEY=VALUE` from a command line."""

import json
import math
import tomllib
from collections.abc import Iterable
from typing import Any

from biohil.codec.protocol import Params
from biohil.core.errors import InputError


def parse_settings(flag: str, settings: Iterable[str] | None) -> dict[str, Any]:
    """Each value is TOML, or else plain text."""
    parsed = {}
    for setting in settings or ():
        key, equals, text = setting.partition("=")
        if not equals or not key.strip():
            raise InputError(f"{flag} {setting}: expected KEY=VALUE")
        try:
            (parsed[key.strip()],) = tomllib.loads(f"value = {text}").values()
        except (ValueError, RecursionError):
            parsed[key.strip()] = text.strip()
    return parsed


def parse_params(settings: Iterable[str] | None) -> Params:
    params = parse_settings("--param", settings)
    for key, value in params.items():
        finite = not isinstance(value, float) or math.isfinite(value)
        if not isinstance(value, int | float | str) or not finite:
            raise InputError(f"--param {key}: the value must be one number or word")
    return params


def as_toml(value: Any) -> str:
    """The text that `parse_settings` reads back as this value."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{as_toml(k)} = {as_toml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(as_toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False, default=str)

"""Find a chip by its name or its ordering code."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import starmap
from pathlib import Path
from typing import Any, NamedTuple

from biohil.analog.models.figures import DECIDE_A_VERDICT, LIMIT, Figures, Limits
from biohil.analog.models.library.schema import UNCONFIRMED, Family, LibraryFile
from biohil.analog.models.op_amp import Datasheet
from biohil.analog.models.placing import Binding
from biohil.analog.models.roles import Pinout, pinout
from biohil.core.errors import InputError, nearest

_DATA = Path(__file__).with_name("chips")
_DEFAULT = "assumed: the default"
_LEAKAGE = "assumed: a junction's leakage doubles about every 10 °C"
_SUFFIX = re.compile(r"([A-Z][A-Z0-9]{0,11})?")  # grade, package and reel; never a digit first
_CODE_AND_VARIANT = re.compile(r"([A-Z0-9]+)(?=(-[0-9]+)?)")  # LT1789CS8-10, ADA4505-2ARMZ
_SPLIT_NAME = re.compile(r"(?<![A-Z0-9])([A-Z]{2,4})[- ](?=[0-9])")  # OP-07, LM 358


class Figure(NamedTuple):
    value: Any
    source: str

    @property
    def is_confirmed(self) -> bool:
        return not self.source.lower().startswith(UNCONFIRMED)


@dataclass(frozen=True)
class LibraryChip:
    names: tuple[str, ...]  # its own, then those of its second sources
    family: Family
    pinouts: Mapping[str, Pinout]  # by packages

    @property
    def name(self) -> str:
        return self.names[0]

    @property
    def stages(self) -> list[str]:
        """Those of an ECG front-end that have figures of their own."""
        return list(dict.fromkeys(group.stage for group in self.family.figures if group.stage))

    def figures(self, stage: str = "") -> dict[str, Figure]:
        """With the defaults that it is left with, where those could decide a verdict."""
        groups = [group for group in self.family.figures if group.stage == stage]
        groups = [g for g in groups if not g.only] + [g for g in groups if self.name in g.only]
        given = {key: Figure(v, group.source) for group in groups for key, v in group.given.items()}
        if self.family.fet_inputs and "bias_drift_pa_per_c" not in given:
            given.setdefault("bias_doubling_c", Figure(10.0, _LEAKAGE))
        lacking = [key for key in DECIDE_A_VERDICT if key not in given and not stage]
        return given | {key: Figure(Figures.model_fields[key].default, _DEFAULT) for key in lacking}

    def typical(self, stage: str = "", changes: Mapping[str, Any] | None = None) -> Figures:
        """`changes` are by the keys of `figures`."""
        given = {key: figure.value for key, figure in self.figures(stage).items()}
        if changes and "noise_corner_hz" in changes:
            given.pop("noise_uv_pp", None)
        given |= changes or {}
        limits = [key for key in given if key.startswith(LIMIT)]
        limit = Limits(**{key.removeprefix(LIMIT): given.pop(key) for key in limits})
        return Figures(**given, limit=limit)

    def binding(self, changes: Mapping[str, Any] | None = None) -> Binding:
        """The typical chip, with any of its figures changed."""
        return Binding(
            kind=self.family.kind,
            sheet=self._sheet("", changes or {}),
            in_amp=self.typical("", changes).in_amp(),
            pinouts=self.pinouts,
            model_pins=pinout(self.family.model_pins or ""),
            stages={stage: self._sheet(stage, {}) for stage in self.stages},
        )

    def _sheet(self, stage: str, changes: Mapping[str, Any]) -> Datasheet:
        doubted = {key for key, figure in self.figures(stage).items() if not figure.is_confirmed}
        return replace(
            self.typical(stage, changes).sheet(self.name),
            unconfirmed=frozenset(doubted - changes.keys()),
            not_modelled=self.family.not_modelled,
        )


@dataclass(frozen=True)
class Library:
    """Ours, and a user's own files. Of two chips of one name, the later wins."""

    own: Mapping[Path, LibraryFile] = field(default_factory=dict)

    @property
    def chips(self) -> dict[str, LibraryChip]:
        found = (chip for chip in self._by_name.values() if chip)
        return {chip.name: chip for chip in found if self._by_name[chip.name.upper()] is chip}

    def find(self, text: str) -> LibraryChip | None:
        """The one chip that a name, an ordering code or a description holds."""
        plain = _SPLIT_NAME.sub(r"\1", re.sub("[µμ]", "U", text).upper())
        chips = starmap(self._ordered_as, _CODE_AND_VARIANT.findall(plain))
        found = {chip.name: chip for chip in chips if chip}
        return found.popitem()[1] if len(found) == 1 else None

    def get(self, text: str, key: str) -> LibraryChip:
        if chip := self.find(text):
            return chip
        close = nearest(text, self.chips)
        hint = f"the nearest name is {close!r}, and " * bool(close) + "`biohil parts` lists them"
        raise InputError(f"{key}: the library has no chip {text!r}; {hint}")

    def _ordered_as(self, code: str, variant: str) -> LibraryChip | None:
        """The longest name decides: an MCP6001U has other pins than an MCP6001."""
        for length in range(min(len(code), 40), 0, -1):
            for name in (code[:length] + variant, code[:length]):
                if name in self._by_name:
                    return self._by_name[name] if _SUFFIX.fullmatch(code[length:]) else None
        return None

    @cached_property
    def _by_name(self) -> dict[str, LibraryChip | None]:
        files = (*_built_in(), *self.own.values())
        return dict(pair for file in files for f in file.family.values() for pair in _named(f))


@cache
def _built_in() -> list[LibraryFile]:
    texts = (path.read_text("utf-8") for path in sorted(_DATA.glob("*.toml")))
    return [LibraryFile.model_validate(tomllib.loads(text)) for text in texts]


def _named(family: Family) -> Iterator[tuple[str, LibraryChip | None]]:
    yield from ((name.upper(), None) for name in family.unlike)
    for names, packages in family.chips.items():
        pinouts = {package: pinout(words) for package, words in packages.items()}
        chip = LibraryChip(tuple(names.split(", ")), family, pinouts)
        yield from ((name.upper(), chip) for name in chip.names)

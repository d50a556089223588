"""Which electrodes a lead is made of, and with what weights.

The leads are Einthoven's, Goldberger's and Wilson's. An electrode has its AHA or its IEC name.
"""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from biohil.core.errors import InputError, warn
from biohil.core.signals import Floats

Weights = Mapping[str, float]  # by electrode

PAIR = ("+", "-")  # the electrodes of `front_end.inputs`
LIMBS = ("RA", "LA", "LL")
RIGHT_LEG = "RL"

_IEC_LIMBS = {"R": "RA", "L": "LA", "F": "LL"}
_CHEST = re.compile(r"[VC]([1-9]R?)?")
_WILSON = dict.fromkeys(LIMBS, -1 / 3)
LIMB_LEADS: dict[str, Weights] = {
    "I": {"LA": 1.0, "RA": -1.0},
    "II": {"LL": 1.0, "RA": -1.0},
    "III": {"LL": 1.0, "LA": -1.0},
    "aVR": {"RA": 1.0, "LA": -0.5, "LL": -0.5},
    "aVL": {"LA": 1.0, "RA": -0.5, "LL": -0.5},
    "aVF": {"LL": 1.0, "RA": -0.5, "LA": -0.5},
}
_IN_CAPITALS = {name.upper(): lead for name, lead in LIMB_LEADS.items()}
# As recorders label their channels: "ECG II", "Lead_II", "MLII", "DII".
_LABEL = re.compile(r"^((ECG|EKG|LEAD)[ _:-]*)*((ML|D|L)(?=I))?")
_DIFFERENCE = re.compile(r"(?:E[CEKM]G )?([\w']+) ?- ?([\w']+)")
_KNOWN = "I, II, III, aVR, aVL, aVF, a chest lead such as V1, or a difference such as V1-LA"


def standard_name(electrode: str) -> str:
    """The same for every spelling: "RA" for "r", "V1" for "C1"."""
    name = electrode.strip().upper()
    return f"V{name[1:]}" if _CHEST.fullmatch(name) else _IEC_LIMBS.get(name, name)


def find_electrode(name: str, electrodes: Iterable[str]) -> str | None:
    return next((each for each in electrodes if standard_name(each) == standard_name(name)), None)


def lead_named(name: str) -> Weights | None:
    """By the standard name of each of its electrodes. A leading "-" turns a lead over."""
    text = name.strip().upper()
    if text.startswith("-"):
        upright = None if "-" in text[1:] else lead_named(text[1:])
        return upright and {electrode: -weight for electrode, weight in upright.items()}
    if _CHEST.fullmatch(plain := _LABEL.sub("", text)):
        return {standard_name(plain): 1.0, **_WILSON}
    if difference := _DIFFERENCE.fullmatch(text) if plain not in _IN_CAPITALS else None:
        pair = {standard_name(difference[1]): 1.0, standard_name(difference[2]): -1.0}
        return pair if len(pair) == 2 else None
    return _IN_CAPITALS.get(plain)


def ideal_weights(output: str, electrodes: Sequence[str]) -> Weights:
    """Of an output, by the names in `electrodes`. A pair has only one lead, whatever its name."""
    if tuple(electrodes) == PAIR[: len(electrodes)]:
        return dict(zip(electrodes, (1.0, -1.0), strict=False))
    key = f"front_end.outputs.{output}"
    if (lead := lead_named(output)) is None:
        if len(electrodes) > 2:
            raise InputError(f"{key}: an output is named after its lead: {_KNOWN}")
        warn(f"{key}: no lead has that name, so it is taken for {'-'.join(electrodes)}")
        return dict(zip(electrodes, (1.0, -1.0), strict=True))
    if lacking := [name for name in lead if not find_electrode(name, electrodes)]:
        raise InputError(
            f"{key}: that lead is made of {', '.join(lead)}, and front_end.electrodes lacks"
            f" {', '.join(lacking)}"
        )
    return {each: lead[standard_name(each)] for each in electrodes if standard_name(each) in lead}


def balanced(lead: Weights, electrodes: Iterable[str]) -> tuple[float, ...]:
    """Each electrode's share of a signal in that lead: half up and half down.

    The others follow the mean of its limbs, so that no other chest lead is stirred.
    """
    shares = {name: math.copysign(1, weight) / min(len(lead), 2) for name, weight in lead.items()}
    limbs = [share for name, share in shares.items() if standard_name(name) in LIMBS]
    others = sum(limbs) / max(len(limbs), 1)
    return tuple(shares.get(name, others) for name in electrodes)


@dataclass(frozen=True)
class Derivation:
    """How a record's channels give the electrodes' potentials, and so every other lead."""

    played: list[int]  # the channels that are needed; none of them follows from the others
    shares: Floats  # of each of those, on each electrode
    follow: Mapping[int, Floats]  # each other channel that follows from those, with its factors
    unknown: list[str]  # the electrodes of which the record says nothing

    @classmethod
    def of(cls, channels: Sequence[Weights | None], electrodes: Sequence[str]) -> "Derivation":
        """The body's own level is the mean of the limbs: Wilson's terminal."""
        ours = [standard_name(name) for name in electrodes]
        names = list(dict.fromkeys([*ours, *(name for lead in channels for name in lead or ())]))
        rows = np.array([[(lead or {}).get(name, 0.0) for name in names] for lead in channels])
        basis: list[int] = []
        for n in range(len(rows)):
            basis += [n] * bool(np.linalg.matrix_rank(rows[[*basis, n]]) > len(basis))
        inverse = np.linalg.pinv(rows[basis])
        shares = inverse[: len(ours)].T
        limbs = [name in LIMBS for name in ours]
        shares = (shares - shares[:, limbs if any(limbs) else ...].mean(1, keepdims=True)).round(12)
        is_played, factors = shares.any(axis=1), (rows @ inverse).round(12)
        played = np.array(basis, int)[is_played].tolist()
        follow = {
            n: row[is_played]
            for n, row in enumerate(factors)
            if n not in played and row.any() and not row[~is_played].any()
        }
        unknown = [name for name, used in zip(electrodes, rows.T, strict=False) if not used.any()]
        return cls(played, shares[is_played], follow, unknown)


def is_given_by(channels: Sequence[Weights | None], lead: Weights) -> bool:
    """Whether the lead is a sum of these."""
    leads = [*filter(None, channels), {standard_name(name): w for name, w in lead.items()}]
    names = {name for each in leads for name in each}
    rows = np.array([[each.get(name, 0.0) for name in names] for each in leads])
    return len(rows) > 1 and bool(np.linalg.matrix_rank(rows) == np.linalg.matrix_rank(rows[:-1]))

"""A verification's failure, put into words and files."""

import itertools
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from biohil.codec.blocks.adapter import BlockCodec
from biohil.codec.protocol import NamedCodec, Params
from biohil.core.signals import Codes
from biohil.digital.hdl_tools.benches.job import Traffic
from biohil.digital.targets.compare import ByteMismatch
from biohil.digital.targets.compare_words import WordMismatch, words_of
from biohil.digital.verify.counterexample import Counterexample
from biohil.digital.verify.subjects.subject import Attempt
from biohil.hil.results.verify import LISTED_SAMPLES, Evidence, format_words

_BYTES_AROUND = 12
_WORDS_AROUND = 5
_FIRST_LISTED, _MANY_ALIKE = 4, 4


def failure_line(failure: Counterexample) -> str:
    inside = failure.diagnosis
    stage = [f"first in {inside.stage}: {inside.detail}"] if inside else []
    return "; ".join([failure.shrunk.problem, *stage, *failure.causes])


def evidence_of(failure: Counterexample, codec: NamedCodec) -> Evidence:
    """Everything but `found_in` is about the shrunk input."""
    found, shrunk = failure.found, failure.shrunk
    vector = shrunk.vector
    params = codec.params if isinstance(codec, BlockCodec) else vector.params
    fields = {
        "problem": shrunk.problem,
        **(shrunk.mismatch.as_json() if shrunk.mismatch else {}),
        **(asdict(failure.diagnosis) if failure.diagnosis else {}),
        "causes": list(failure.causes),
        "bytes": _bytes_around(shrunk),
        **_words_around(shrunk, codec),
        "input": {
            "samples": len(vector.codes),
            "first_codes": vector.codes[:LISTED_SAMPLES].tolist(),
            "format": asdict(vector.fmt),
            "params": dict(params),
            "traffic": asdict(vector.traffic),
        },
        "found_in": {
            "vector": found.vector.name,
            "samples": len(found.vector.codes),
            "problem": found.problem,
        },
    }
    return Evidence(vector.fmt, _summary(failure, params), fields)


def _bytes_around(attempt: Attempt) -> dict[str, Any] | None:
    if not isinstance(attempt.mismatch, ByteMismatch):
        return None
    first = max(attempt.mismatch.byte - _BYTES_AROUND, 0)
    near = slice(first, attempt.mismatch.byte + _BYTES_AROUND)
    sides = {"expected": attempt.expected, "actual": attempt.actual}
    return {"first": first, **{side: data[near].hex(" ").split() for side, data in sides.items()}}


def _words_around(attempt: Attempt, codec: NamedCodec) -> dict[str, Any]:
    if not (isinstance(codec, BlockCodec) and isinstance(attempt.mismatch, WordMismatch)):
        return {}
    first = max(attempt.mismatch.word - _WORDS_AROUND, 0)
    near = slice(first, attempt.mismatch.word + _WORDS_AROUND)
    ours, theirs = (
        side[near].tolist() for side in words_of(codec, attempt.expected, attempt.actual)
    )
    return {"words": {"first": first, "expected": ours, "actual": theirs}}


def _summary(failure: Counterexample, params: Params) -> dict[str, str]:
    found, vector, inside = failure.found, failure.shrunk.vector, failure.diagnosis
    settings = [format_words(vector.fmt), *(f"{k} = {v}" for k, v in params.items())]
    return {
        **({"cause": "; ".join(failure.causes)} if failure.causes else {}),
        "found by": found.vector.name,
        **({"as": found.problem} if found.problem != failure.shrunk.problem else {}),
        "shrunk to": f"{len(vector.codes):,} of {len(found.vector.codes):,} samples: "
        + _codes_words(vector.codes),
        "with": ", ".join([*settings, *_traffic_words(vector.traffic)]),
        **({"first stage": f"{inside.stage}: {inside.detail}"} if inside else {}),
    }


def _codes_words(codes: Codes) -> str:
    """Of a long input, both ends: shrinking has left the fault at the last."""
    words = []
    for row, alike in itertools.groupby(codes.tolist()):
        sample, count = "/".join(map(str, row)), sum(1 for _ in alike)
        words += [sample] * count if count < _MANY_ALIKE else [f"{sample} ({count:,} times)"]
    if len(words) > LISTED_SAMPLES:
        words[_FIRST_LISTED : _FIRST_LISTED - LISTED_SAMPLES] = ["..."]
    return ", ".join(words)


def _traffic_words(traffic: Traffic) -> list[str]:
    needs = {
        "gaps in in_valid": traffic.gaps,
        "back-pressure from out_ready": traffic.stalls,
        "a sink that waits for out_valid": traffic.hold,
        "a restart in an earlier stream": traffic.reset_at,
        f"{traffic.power_up} in unset bits at power-up": traffic.power_up != "unknown",
    }
    return [words for words, needed in needs.items() if needed]


def save_failure(shrunk: Attempt, codec: NamedCodec, target: str, folder: Path) -> dict[str, str]:
    """Write the evidence, and return each file's name by its role."""
    suffix = "csv" if isinstance(codec, BlockCodec) else "bin"
    paths = {
        "input": folder / f"{target}-input.csv",
        "expected": folder / f"{target}-expected.{suffix}",
        "actual": folder / f"{target}-actual.{suffix}",
        "waveform": waveform_path(target, folder),
    }
    np.savetxt(paths["input"], shrunk.vector.codes, fmt="%d", delimiter=",")
    outputs = shrunk.expected, shrunk.actual
    if isinstance(codec, BlockCodec):
        ours, theirs = ("".join(f"{word}\n" for word in side) for side in words_of(codec, *outputs))
        outputs = ours.encode(), theirs.encode()
    paths["expected"].write_bytes(outputs[0])
    paths["actual"].write_bytes(outputs[1])
    return {f"{target}_{role}": path.name for role, path in paths.items() if path.exists()}


def waveform_path(target: str, folder: Path) -> Path:
    return folder / f"{target}-waveform.vcd"

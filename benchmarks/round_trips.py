"""Every WFDB record in some folders survives `encode --lossless` and `decode` to each format.

wfdb reads the original, and each output is read by a library that is not ours.

    python benchmarks/round_trips.py FOLDER...
"""

import contextlib
import io
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import edfio
import numpy as np
import pandas as pd
import soundfile
import wfdb

from biohil.hil.cli import main as biohil

Reading = tuple[Any, float]  # samples x channels of codes, and the rate


def from_wfdb(path: Path, original: Any) -> Reading:
    record = wfdb.rdrecord(path.with_suffix(""), physical=False)
    for field in ("sig_name", "adc_gain", "baseline"):
        assert getattr(record, field) == getattr(original, field), field
    return record.d_signal, record.fs


def from_edf(path: Path, original: Any) -> Reading:
    signals = edfio.read_edf(path).signals
    assert [signal.label for signal in signals] == original.sig_name
    values = np.column_stack([signal.data for signal in signals])
    codes = np.column_stack([signal.digital for signal in signals])
    # The header's eight characters round the gain, but never by as much as changes a code.
    assert np.array_equal(np.rint(values * original.adc_gain + original.baseline), codes)
    return codes, signals[0].sampling_frequency


def from_csv(path: Path, original: Any) -> Reading:
    table = pd.read_csv(path).to_numpy()
    codes = np.rint(table[:, 1:] * original.adc_gain + original.baseline)
    return codes, (len(table) - 1) / table[-1, 0]


READERS: dict[str, Callable[[Path, Any], Reading]] = {
    ".npy": lambda path, original: (np.load(path), original.fs),
    ".wav": lambda path, _: soundfile.read(path, dtype="int16", always_2d=True),
    ".hea": from_wfdb,
    ".edf": from_edf,
    ".csv": from_csv,
}


def succeeds(*arguments: object) -> bool:
    with contextlib.redirect_stdout(io.StringIO()):
        return biohil([str(argument) for argument in arguments]) == 0


def failures(header: Path, folder: Path) -> list[str]:
    original, stream = wfdb.rdrecord(header.with_suffix(""), physical=False), folder / "a.bhs"
    if not succeeds("encode", header, "--lossless", "-o", stream):
        return ["encode"]
    failed = []
    for suffix, read in READERS.items():
        if succeeds("decode", stream, "-o", path := folder / f"a{suffix}"):
            codes, rate_hz = read(path, original)
            if np.array_equal(codes, original.d_signal) and abs(rate_hz / original.fs - 1) < 1e-6:
                continue
        failed.append(suffix)
    return failed


def main() -> int:
    headers = sorted(path for folder in sys.argv[1:] for path in Path(folder).glob("*.hea"))
    exact = 0
    for header in headers:
        with tempfile.TemporaryDirectory() as scratch:
            if failed := failures(header, Path(scratch)):
                print(f"{header}: {' '.join(failed)} failed")
            exact += not failed
    print(f"{exact} of {len(headers)} records came back exactly in all of {' '.join(READERS)}")
    return 0 if headers and exact == len(headers) else 1


if __name__ == "__main__":
    sys.exit(main())

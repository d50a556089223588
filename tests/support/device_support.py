"""One ECG in whole µV, to be saved as devices save it, and a reading of such a file."""

from dataclasses import dataclass

import numpy as np
from signal_support import noted, physical

from biohil.signals.opening import open_tracks
from biohil.signals.readers import read_file
from biohil.signals.reading import Overrides

N, RATE_HZ = 480, 125
_PHASE = np.arange(N) % 100
_CLEAN = 900 * np.exp(-((_PHASE - 30) ** 2) / 4) + 200 * np.exp(-((_PHASE - 60) ** 2) / 50) - 60
ECG = np.rint(_CLEAN + np.random.default_rng(1).normal(0, 8, N)).astype(int)
OTHER = np.random.default_rng(2).integers(-300, 300, N)


@dataclass
class Found:
    names: list[str]
    unit: str
    rate_hz: float
    values: np.ndarray
    account: dict
    warnings: str


def read(path, rate_hz=None, channel=0, **overrides):
    with noted() as notes:
        file = read_file(path, rate_hz, Overrides(**overrides))
        source = open_tracks(file, [channel], rate_hz, None, None)
        values = physical(source)[:, 0]
    names = [track.channel.name for track in file.tracks]
    unit = source.channels[0].unit
    return Found(names, unit, source.rate_hz, values, file.account.as_json(), notes())


def lines(row, rows=range(N)):
    """`row` makes a line of a sample's index and its two values."""
    return "".join(row(n, ECG[n], OTHER[n]) + "\n" for n in rows)


def assert_ecg(found, lost=()):
    expected = ECG.astype(float)
    expected[list(lost)] = np.nan
    assert found.rate_hz == RATE_HZ
    assert not found.account["resampled"]
    np.testing.assert_allclose(found.values, expected, rtol=1e-12, atol=1e-9)

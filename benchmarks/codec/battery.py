"""The radio's cost above which each codec outlasts `rice`, for docs/digital/power.md."""

import sys

import numpy as np
from beat_runs import PRDN_5, unseen_records
from codec_tables import compared, entry, missed, publish

from biohil.codec.quality import LOSSLESS
from biohil.core.signals import Source
from biohil.hil.results.compare import Entry, Row
from biohil.hil.suite.compare import power_from
from biohil.signals import open_signal
from biohil.signals.base import excerpt

RICE = entry("rice")
RIVALS = {
    "`beat`, `prdn` 5": entry("beat", PRDN_5),
    "`beat`, lossless": entry("beat", LOSSLESS),
    "`hybrid`, `prdn` 5": entry("hybrid", PRDN_5),
}
DURATION_S = 360  # about as long as `beat` goes between restarts


def rows_at(uj_per_byte: float, source: Source, entries: list[Entry]) -> list[Row]:
    power = power_from({"power.radio_uj_per_byte": uj_per_byte})
    return list(compared({"record": source}, entries, power).rows)


def currents_ua(source: Source) -> np.ndarray:
    """The core's, and the radio's at 1 µJ a byte: a row for `rice`, and one for each rival."""
    shares = ("power_core_percent", "power_radio_percent")
    rows = rows_at(1, source, [RICE, *RIVALS.values()])
    return np.array([[r.value("battery_ua") * r.value(s) / 100 for s in shares] for r in rows])


def outlasts_rice(rival: Entry, uj_per_byte: float, source: Source) -> bool:
    rice, other = (row.value("battery_days") for row in rows_at(uj_per_byte, source, [RICE, rival]))
    return other > rice


if __name__ == "__main__":
    sources = [
        excerpt(open_signal(part.header, channels=[0]), part.start_s, DURATION_S)
        for part in unseen_records()[::4]
    ]
    core, radio = np.transpose([currents_ua(source) for source in sources])  # codecs x records
    break_even = (core[1:] - core[0]) / (radio[0] - radio[1:])
    costs = [f"{np.median(own):.2f} ({own.min():.2f} to {own.max():.2f})" for own in break_even]
    rows = zip(
        ["`rice`", *RIVALS], core.mean(axis=1), radio.mean(axis=1), ["", *costs], strict=True
    )
    header = ("Codec", "Core, µA", "Radio at 1 µJ a byte, µA", "Outlasts `rice` above, µJ a byte")
    publish("digital/power.md", "break_even", header, rows)

    beat, *_ = RIVALS.values()
    sides = [outlasts_rice(beat, share * break_even[0, 0], sources[0]) for share in (0.98, 1.02)]
    sys.exit(missed("the ranking turns within 2 % of that cost", sides == [False, True]))

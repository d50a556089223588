"""The papers' codecs at a fixed step: speed on a 30-minute lead, and growth with its length."""

import sys
import time

import numpy as np
from codec_tables import PAPER_CODECS, first_leads, missed

from biohil.codec.catalog import built_in
from biohil.core.signals import Codes, Format

FORMAT = Format(bits=11, zero=1024, rate_hz=360)


def cpu_seconds(name: str, codes: Codes) -> float:
    def once() -> float:
        started = time.process_time()
        encoder = built_in(name).encoder(FORMAT, {"step": 2000})
        encoder.push(codes)
        encoder.finish()
        return time.process_time() - started

    return min(once() for _ in range(5))


if __name__ == "__main__":
    (source,) = first_leads("mitdb/100").values()
    lead = np.concatenate([chunk.stored for chunk in source.chunks()]).astype(np.int32)
    misses = []
    for name in PAPER_CODECS:
        tenth, whole = (cpu_seconds(name, codes) for codes in (lead[: len(lead) // 10], lead))
        speed, growth = len(lead) / FORMAT.rate_hz / whole, whole / tenth
        report = (
            f"{name}: {speed:,.0f} times real time; 10 times the samples take {growth:.1f} times"
        )
        misses.append(missed(report, speed >= 1000 and growth <= 15))
    sys.exit(any(misses))

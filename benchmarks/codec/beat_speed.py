"""`beat`: the reference's speed, and the firmware's bytes, RAM and cycles on real records."""

import sys
import time
from collections.abc import Callable

import numpy as np
from codec_tables import first_leads, headers, missed, publish
from scipy.signal import resample_poly

from biohil.codec.catalog import built_in
from biohil.codec.protocol import EncodeJob, Params
from biohil.core.signals import Codes, Format
from biohil.digital.targets.arm import ArmTarget
from biohil.signals import open_signal

BEAT = built_in("beat")
ARM_SAMPLES = 135_000  # past the first restart
BLOCK_CYCLES = 60e6 * 1024 / 360


def lead(record: str) -> tuple[Codes, Format]:
    (source,) = first_leads(record).values()
    codes = np.concatenate([chunk.stored for chunk in source.chunks()]).astype(np.int32)
    return codes, Format.covering(source.channels, source.rate_hz)


def encoded(codes: Codes, fmt: Format, params: Params) -> bytes:
    parts: list[bytes] = []
    EncodeJob(BEAT, fmt, params, [codes]).encode(parts.append)
    return b"".join(parts)


def at_prdn_5(codes: Codes) -> Params:
    first, *others = (int(256 * 0.05 * size) for size in codes.std(axis=0))
    return {"version": 2, "rms_error": first} | {f"rms{n}": e for n, e in enumerate(others, 1)}


def cpu_seconds(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def reference() -> bool:
    codes, fmt = lead("mitdb/100")
    params = {"step": 2000, "version": 2}
    data = encoded(codes, fmt, params)
    misses = []
    for name, work in {
        "encodes": lambda: encoded(codes, fmt, params),
        "decodes": lambda: BEAT.decoder(fmt, params).push(data),
    }.items():
        speed = len(codes) / fmt.rate_hz / min(cpu_seconds(work) for _ in range(3))
        misses.append(missed(f"it {name} at {speed:,.0f} times real time", speed >= 5000))
    return any(misses)


def firmware() -> bool:
    arm, rows, misses = ArmTarget(), [], []
    for record, kind, lossless in [
        ("mitdb/100", "clean", False),
        ("mitdb/217", "paced", False),
        ("mitdb/203", "noisy", False),
        ("emgdb/emg_healthy", "EMG", False),
        ("mitdb/100", "lossless", True),
    ]:
        codes, fmt = lead(record)
        codes = codes[:ARM_SAMPLES]
        params = {"max_error": 0} if lossless else at_prdn_5(codes)
        parts: list[bytes] = []
        arm.prepare(BEAT, fmt)
        figures = arm.run(EncodeJob(BEAT, fmt, params, [codes]), parts.append).figures
        # One sample completes a block, so the worst sample is the worst block.
        ram, worst = figures["ram_bytes"], 100 * figures["worst_sample_cycles"] / BLOCK_CYCLES
        rows.append(
            (f"`{record}`, {kind}", f"{ram:,}", f"{figures['cycles_per_sample']:,.0f}", worst)
        )
        exact = b"".join(parts) == encoded(codes, fmt, params)
        report = f"{record}, {kind}: equal bytes, in 28,000 bytes and 25 % of the core"
        misses.append(missed(report, exact and ram <= 28_000 and worst < 25))
    header = ("Record", "RAM, bytes", "Cycles a sample", "Worst block, % of the core")
    publish("codec/beat.md", "firmware", header, rows)
    return any(misses)


def twelve_leads() -> bool:
    def stored(pattern: str, channels: int) -> list[Codes]:
        sources = (open_signal(path, channels=list(range(channels))) for path in headers(pattern))
        return [np.concatenate([chunk.stored for chunk in source.chunks()]) for source in sources]

    arm, fmt = ArmTarget(core="cortex-m4", clock_mhz=64), Format(16, 0, 500, channels=12)
    ptb = resample_poly(stored("ptbdb/s0010_re", 12)[0], 1, 2, padtype="line")
    unrelated = np.hstack(stored("mitdb/20[0-357]", 2))[: len(ptb)]
    rows, misses = [], []
    for label, values in [("`ptbdb`, at 500 Hz", ptb), ("Six MIT-BIH records at once", unrelated)]:
        codes, parts = np.rint(values).astype(np.int32), []
        params = at_prdn_5(codes)
        figures = arm.run(EncodeJob(BEAT, fmt, params, [codes]), parts.append).figures
        ram, mean = figures["ram_bytes"], 100 * figures["cycles_per_sample"] * 500 / 64e6
        worst = 100 * figures["worst_sample_cycles"] / (64e6 * 1024 / 500)
        rows.append((label, f"{ram:,}", mean, worst))
        exact = b"".join(parts) == encoded(codes, fmt, params)
        report = f"{label}: equal bytes, in 256,000 bytes and 50 % of the core"
        misses.append(missed(report, exact and ram <= 256_000 and worst <= 50))
    header = ("12 leads", "RAM, bytes", "Mean, % of the core", "Worst block, %")
    publish("codec/beat.md", "twelve", header, rows)
    return any(misses)


if __name__ == "__main__":
    sys.exit(twelve_leads() | reference() | firmware())

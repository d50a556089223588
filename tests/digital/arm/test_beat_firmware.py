import numpy as np
import pytest
from codec_bench import (
    ELEVEN_BITS,
    encoded,
    extremes,
    limb_leads,
    pulses,
    stored_codes,
    with_faint_beats,
)
from firmware_support import run_on

from biohil.core.signals import Format
from biohil.digital.targets.arm import ArmTarget

ARM = ArmTarget()
M4 = ArmTarget(core="cortex-m4", clock_mhz=64)


def figures_if_exact(codes, params, fmt=ELEVEN_BITS, target=ARM):
    data, report = run_on(target, codes, "beat", params, fmt)
    assert data == encoded("beat", params, codes, fmt)
    return report.figures


@pytest.mark.parametrize(
    "params", [{"step": 900}, {"block_prdn": 2000, "latency_ms": 4000}, {"max_error": 0}], ids=str
)
def test_every_way_in_which_a_stream_can_end(params):
    for samples in (0, 1, 1024, 1025, 1276, 1277, 3200):
        figures_if_exact(pulses(samples), {**params, "restart_blocks": 2})


@pytest.mark.parametrize(
    ("params", "fmt"),
    [
        ({"rms_error": 40_000}, Format(16, 0, 360)),
        ({"step": 1}, Format(16, 1 << 15, 1000)),
        ({"rms_error": 1, "rms1": 40_000}, Format(16, 0, 360, channels=2)),
        ({"max_error": 2}, Format(16, 0, 360, channels=3)),
    ],
    ids=str,
)
def test_extreme_codes(params, fmt):
    figures_if_exact(np.concatenate(list(extremes(fmt, 800))), params, fmt)


def test_ectopic_beats_fit_the_chip(data):
    figures = figures_if_exact(stored_codes(data / "mitdb" / "208.hea", 6000), {"rms_error": 1200})
    assert figures["ram_bytes"] <= 28_000
    assert figures["worst_sample_cycles"] < 0.25 * 60e6 * 1024 / 360  # one sample completes a block


def test_faint_beats():
    figures_if_exact(with_faint_beats(20_000), {"step": 3000, "version": 2}, target=M4)


def test_two_groups_of_leads():
    codes, fmt = np.tile(limb_leads(1100), 3), Format(11, 1024, 360, channels=18)
    figures_if_exact(codes, {"rms_error": 900, "rms17": 300, "latency_ms": 4000}, fmt, M4)


def test_twelve_leads_fit_half_of_a_cortex_m4(data):
    codes = stored_codes(data / "ptbdb" / "s0010_re.hea", 8192, range(12))[::2]
    figures = figures_if_exact(codes, {"block_prdn": 5 * 256}, Format(16, 0, 500, 12), M4)
    assert figures["ram_bytes"] <= 256_000
    assert figures["worst_sample_cycles"] < 0.5 * 64e6 * 1024 / 500

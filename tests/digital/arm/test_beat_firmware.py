import numpy as np
import pytest
from codec_bench import ELEVEN_BITS, encoded, extremes, pulses, stored_codes
from firmware_support import run_on

from biohil.core.signals import Format
from biohil.digital.targets.arm import ArmTarget

ARM = ArmTarget()


def figures_if_exact(codes, params, fmt=ELEVEN_BITS):
    data, report = run_on(ARM, codes, "beat", params, fmt)
    assert data == encoded("beat", params, codes, fmt)
    return report.figures


@pytest.mark.parametrize("params", [{"step": 900}, {"max_error": 0}], ids=str)
def test_every_way_in_which_a_stream_can_end(params):
    for samples in (0, 1, 1024, 1025, 1276, 1277, 3200):
        figures_if_exact(pulses(samples), {**params, "restart_blocks": 2})


@pytest.mark.parametrize(
    ("params", "fmt"),
    [
        ({"rms_error": 40_000}, Format(16, 0, 360)),
        ({"step": 1}, Format(16, 1 << 15, 1000)),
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

"""The built-in filter against scipy's designs and the closed forms of rounding."""

import numpy as np
import pytest
from scipy import signal

from biohil.codec.blocks.filter.block import Filter, cascade_for
from biohil.codec.blocks.filter.design import Settings
from biohil.core.checks import Undefined
from biohil.core.errors import InputError
from biohil.core.signals import Format

FMT = Format(12, 2048, 500)
DESIGNS = [
    {"high_pass_hz": 0.5, "notch_hz": 50, "low_pass_hz": 100},
    {"high_pass_hz": 20, "high_pass_order": 5, "coefficient_bits": 12, "fraction_bits": 3},
    {"notch_hz": 60, "notch_width_hz": 4, "notch_harmonics": 3, "coefficient_bits": 10},
    {"low_pass_hz": 5, "low_pass_order": 8, "coefficient_bits": 30, "fraction_bits": 8},
    {"low_pass_hz": 240, "low_pass_order": 3, "fraction_bits": 0},
]


def scipys(params):
    given, rate = Settings(**params), FMT.rate_hz
    parts = []
    for kind, hz, order in (
        ("high", given.high_pass_hz, given.high_pass_order),
        ("low", given.low_pass_hz, given.low_pass_order),
    ):
        parts += [signal.butter(order, hz, kind, fs=rate, output="sos")] if hz else []
    for n in range(1, given.notch_harmonics + 1) if given.notch_hz else ():
        hz = n * given.notch_hz
        parts.append([np.concatenate(signal.iirnotch(hz, hz / given.notch_width_hz, rate))])
    return np.concatenate(parts)


def filtered(params, levels):
    return Filter().start(FMT, params).push(levels[:, None] + FMT.zero) - FMT.zero


def metrics(params):
    return Filter().analyse(FMT, params).metrics


def worst_input(response):
    return np.where(response[::-1] < 0, -2048, 2047)


@pytest.mark.parametrize("params", DESIGNS)
def test_its_design_is_scipys(params):
    hz = np.linspace(0, 250, 501)
    expected = signal.sosfreqz(scipys(params), hz, fs=FMT.rate_hz)[1]
    assert Filter().response(FMT, params, hz) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("params", DESIGNS)
def test_it_keeps_within_its_bound_of_scipys(params):
    impulse, sections = signal.unit_impulse(4000), cascade_for(FMT, Settings(**params)).sections
    ideal = signal.sosfilt(scipys(params), impulse)
    rounded = signal.sosfilt([[*s[:3], 1, *s[3:]] for s in sections], impulse)
    noise = np.random.default_rng(1).integers(-2048, 2048, 20_000)
    levels = np.concatenate([noise, worst_input(ideal), worst_input(rounded - ideal), noise // 99])
    expected = signal.sosfilt(scipys(params), levels).clip(-2048, 2047)
    error, bound = np.abs(filtered(params, levels) - expected).max(), metrics(params)
    assert bound["filter_error_bound"] / 10 < error <= bound["filter_error_bound"]


def test_its_headroom_is_the_least_that_the_worst_input_needs():
    params = {"high_pass_hz": 20, "high_pass_order": 2}
    response = signal.sosfilt(scipys(params), signal.unit_impulse(1000))
    needed = np.log2(np.abs(response).sum())
    assert 1 < needed < 2
    assert metrics(params)["filter_spare_bits"] == pytest.approx(2 - needed, abs=1e-3)
    codes = worst_input(response)[:, None] + FMT.zero
    peak, bits = Filter().inner_widths(FMT, params, codes)["state"]
    assert peak.bit_length() + 1 == bits == 2 + 12 + 16
    assert isinstance(metrics(params | {"headroom_bits": 1})["filter_error_bound"], Undefined)


def test_a_first_order_section_sticks_within_its_dead_band():
    pole = -signal.butter(1, 2, "high", fs=FMT.rate_hz)[1][1]
    found = metrics({"high_pass_hz": 2, "fraction_bits": 0})
    assert found["filter_limit_cycle"] == int(0.5 / (1 - pole))
    assert found["filter_limit_cycle_samples"] == 1


def test_a_narrow_notch_rings_for_ever_at_its_own_frequency():
    params = {"notch_hz": 50, "fraction_bits": 0}
    found, dead_band = metrics(params), 0.5 / (1 - scipys(params)[0, 5])
    assert found["filter_limit_cycle_samples"] == 500 / 50
    assert dead_band / 2 < found["filter_limit_cycle"] < 2 * dead_band
    assert metrics({"notch_hz": 50})["filter_limit_cycle"] < 0.001


def test_a_pole_that_rounds_onto_the_unit_circle_fails():
    params = {"high_pass_hz": 0.05, "coefficient_bits": 10}
    analysis = Filter().analyse(FMT, params)
    assert not analysis.checks[0].passed
    assert isinstance(analysis.metrics["filter_error_bound"], Undefined)


@pytest.mark.parametrize(
    ("params", "said"),
    [
        ({}, "needs one of"),
        ({"notch": 50}, "did you mean 'notch_hz'"),
        ({"notch_hz": 250}, "below 250"),
        ({"notch_hz": 60, "notch_harmonics": 5}, "notch at 5 x notch_hz is 300 Hz"),
        ({"notch_hz": 50, "low_pass_order": 4}, "no effect without low_pass_hz"),
        ({"high_pass_hz": 40, "low_pass_hz": 4}, "must lie above"),
        ({"notch_hz": 50, "fraction_bits": 20}, "the most is 32"),
    ],
)
def test_params_that_make_no_filter_are_refused(params, said):
    with pytest.raises(InputError, match=said):
        Filter().start(FMT, params)

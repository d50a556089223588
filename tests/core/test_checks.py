import math

import pytest

from biohil.core.checks import Check, Undefined, verdict_of
from biohil.core.signals import Channel, Format


@pytest.mark.parametrize(
    ("value", "margin", "passed"), [(4, -1, False), (5, 0, True), (8, 1, True), (9.5, -0.5, False)]
)
def test_the_margin_is_the_distance_to_the_nearer_limit(value, margin, passed):
    check = Check("cr", value, min=5, max=9)
    assert (check.margin, check.passed) == (margin, passed)


@pytest.mark.parametrize("value", [Undefined("constant"), math.nan, math.inf])
def test_what_was_not_measured_passes_no_limit(value):
    assert not Check("cr", value, min=0).passed
    assert Check("cr", value, min=0).as_json()["value"] is None


def test_no_checks_are_no_pass():
    assert verdict_of([]) == "fail"


def test_a_format_covers_all_its_channels():
    unsigned, signed = Channel("a", "mV", bits=11, zero=1024), Channel("b", "mV", bits=8, zero=0)
    assert Format.covering([unsigned], 360) == Format(11, 1024, 360)
    both = Format.covering([unsigned, signed], 360)
    assert (both.bits, both.lowest, both.channels) == (12, -128, 2)


@pytest.mark.parametrize(
    ("check", "shown", "limit"),
    [
        (Check("cr", 3.67064, min=3.671), "3.6706", "at least 3.671"),
        (Check("cr", 3.67104, min=3.671), "3.671", "at least 3.671"),
        (Check("gain", 1200.04, min=1000, max=1200), "1,200.04", "1,000.00 to 1,200.00"),
        (Check("prdn", 5.000001, max=5), "5.000001", "at most 5"),
        (Check("prdn", Undefined("constant"), max=5), "undefined", "at most 5"),
    ],
)
def test_a_value_that_fails_never_reads_the_same_as_its_limit(check, shown, limit):
    assert (check.shown, check.limit) == (shown, limit)

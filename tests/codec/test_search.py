import math

import numpy as np
import pytest
from codec_bench import PAPER_CODECS, decoded, encoded, prdn, pulses, recording_of
from hypothesis import given
from hypothesis import strategies as st

from biohil.codec.catalog import built_in
from biohil.codec.protocol import Knob
from biohil.codec.quality import DEFAULT_QUALITY, LOSSLESS, Quality, effective_quality, tune
from biohil.codec.roundtrip import encode_to_file, measure
from biohil.codec.search import Goal, search
from biohil.core.errors import InputError
from biohil.core.signals import Format

KNOB = Knob("step", 1, 1 << 40)


def counted(curve, goal, knob=KNOB, guess=1000):
    tried = []
    found = search(knob, goal, guess, lambda setting: tried.append(setting) or curve(setting))
    assert len(set(tried)) == len(tried)
    lowest, highest = sorted((knob.finest, knob.coarsest))
    assert lowest <= min(tried) <= max(tried) <= highest
    return found, len(tried)


@given(st.floats(0.3, 2), st.floats(1e4, 1e10), st.booleans())
def test_a_power_law_takes_four_trials_at_most(slope, crossing, floor):
    goal = Goal(5, floor)
    found, trials = counted(lambda setting: 5 * (setting / crossing) ** slope, goal)
    assert goal.within(0.002, 5 * (found / crossing) ** slope)
    assert trials <= 4


@given(st.integers(0, 1000), st.floats(1, 90), st.booleans(), st.floats(1, 1e12))
def test_a_ragged_curve_with_flat_ends_is_met_closely_from_any_guess(seed, target, floor, guess):
    def curve(setting):
        ragged = 1 + 0.03 * math.sin(seed + setting * 12.9898)
        return 0 if setting < 50 else 100 * ragged / (1 + (1e6 / setting) ** 0.7)

    found, trials = counted(curve, Goal(target, floor), guess=guess)
    assert Goal(target, floor).within(0.02, curve(found))
    assert trials < 60


def test_a_close_setting_is_found_beside_a_jump():
    found, _ = counted(lambda s: 4.95 if s == 507 else 4 if s < 500 else 6, Goal(5))
    assert found == 507


def test_a_goal_out_of_reach_gives_the_nearest_end():
    assert counted(lambda setting: 9 + math.log(setting), Goal(5))[0] == KNOB.finest
    assert counted(lambda setting: 4 - 1 / setting, Goal(5, floor=True))[0] == KNOB.coarsest
    assert counted(lambda setting: math.inf, Goal(5))[0] == KNOB.finest


def test_a_whole_goal_takes_the_coarsest_setting_that_holds_it():
    found, trials = counted(lambda setting: setting // 70_000, Goal(3, whole=True))
    assert 0.99 * 280_000 <= found < 280_000
    assert trials < 18


def test_a_knob_may_turn_the_other_way():
    assert counted(lambda quality: 100 / quality, Goal(4.9), Knob("quality", 100, 1))[0] == 21


def test_params_that_fix_the_quality_stop_the_search():
    dct = built_in("dct")
    assert effective_quality(dct, None, {}) == DEFAULT_QUALITY
    assert effective_quality(dct, None, {"threshold": 44}) is None
    assert effective_quality(dct, Quality("cr", 9), {"threshold": 44}) == Quality("cr", 9)
    with pytest.raises(InputError, match="not both"):
        effective_quality(dct, Quality("cr", 9), {"step": 44})


@pytest.mark.parametrize("name", ["hybrid", *PAPER_CODECS])
def test_every_codec_meets_each_kind_of_target_on_ten_seconds(tmp_path, name):
    codec, recording = built_in(name), recording_of(pulses(3600), tmp_path)
    for quality in (Quality("prdn", 5), Quality("prd", 0.6), Quality("cr", 10)):
        encode_to_file(tmp_path / "s.bhs", recording, codec, tune(recording, codec, quality, {}))
        value = measure(tmp_path / "s.bhs", recording, codec, tmp_path / "d.npy").metrics[
            quality.metric
        ]
        assert quality.check(value).passed
        assert value == pytest.approx(quality.value, rel=0.02)


def test_a_transform_codec_can_be_brought_to_lose_nothing(tmp_path):
    codes = pulses(2000)
    params = tune(recording_of(codes, tmp_path), built_in("dwt"), LOSSLESS, {})
    np.testing.assert_array_equal(decoded("dwt", params, encoded("dwt", params, codes)), codes)


def test_the_worst_lead_decides_and_a_constant_one_does_not(tmp_path):
    codes, fmt = pulses(3600, channels=3), Format(11, 1024, 360, channels=3)
    codes[:, 0], codes[:, 1] = 1000, codes[:, 1] // 3
    params = tune(recording_of(codes, tmp_path), built_in("dwt"), Quality("prdn", 5), {})
    copy = decoded("dwt", params, encoded("dwt", params, codes, fmt), fmt)
    assert prdn(codes[:, 2], copy[:, 2]) < 4.9 < prdn(codes[:, 1], copy[:, 1]) <= 5

from pathlib import Path

import numpy as np
import pytest
from scenario_files import BARE, FAST, failures, run_of, write

import biohil as api


@pytest.fixture
def bare(tmp_path):
    return write(tmp_path / "bare.toml", BARE)


@pytest.fixture
def fast(tmp_path):
    return write(tmp_path / "fast.toml", FAST)


def test_the_demo_passes_and_leaves_its_files(biohil):
    outcome = biohil("run")
    assert outcome.status == 0
    assert "front-end ecg (ngspice" in outcome.stdout
    assert "pass  hdl.bit_exact" in outcome.stdout
    for name in ("result.json", "report.html", "demo/stream.bhs", "demo/signals.png"):
        assert Path("biohil-out", name).stat().st_size > 0


def test_the_starter_scenario_passes_and_is_never_overwritten(biohil):
    assert biohil("init").status == 0
    assert run_of("scenario.toml", front_end__engine="fast")["verdict"] == "pass"
    assert "already exists" in biohil("init").refusal()


def test_what_is_checked_unasked_and_what_is_not(bare):
    run = run_of(bare)
    assert [check["metric"] for check in run["checks"]] == [
        "clipped_percent",
        "lost_samples",
        "prdn",
    ]
    assert "bit-exactness: only the reference ran" in run["unchecked"]


def test_a_limit_replaces_only_the_default_of_its_name(fast):
    settings = {"front_end__circuit": "paper", "limits__cr": {"min": 1}}
    assert list(failures(run_of(fast, **settings))) == ["clipped_percent"]
    assert run_of(fast, **settings, limits__clipped_percent__max=100)["verdict"] == "pass"


@pytest.mark.parametrize("metric", ["worst_prdn", "recovery_s", "budget.adc"])
def test_a_limit_on_what_was_not_measured_fails(bare, metric):
    run = run_of(bare, signal__duration_s=3, limits={metric: {"max": 1e9}})
    assert list(failures(run)) == [metric]


def test_a_quality_out_of_reach_fails_with_the_nearest(bare):
    assert failures(run_of(bare, codec__cr=5000)) == {
        "cr": "no setting of hybrid comes closer to this limit"
    }


def test_a_decoder_that_drops_its_tail_loses_samples(bare):
    write(
        bare.with_name("lossy.py"),
        """
        import numpy as np

        class Half:
            def __init__(self, push): self.push = push
            def finish(self): return self.push(self.nothing)

        class Codec:
            def encoder(self, fmt, params):
                half = Half(lambda codes: codes.astype("<i2").tobytes())
                half.nothing = np.empty((0, 1))
                return half

            def decoder(self, fmt, params):
                half = Half(lambda data: np.frombuffer(data, "<i2")[:-7, None].astype("i4"))
                half.nothing = b""
                return half
        """,
    )
    run = run_of(bare, codec__name=f"{bare.parent}/lossy.py:Codec")
    assert run["metrics"]["lost_samples"] == 7
    assert "3,593 of its 3,600" in failures(run)["lost_samples"]


def test_the_adcs_share_of_the_budget_is_its_quantisation_noise(fast):
    sine = {"synthetic": "sine", "amplitude_mv": 1, "frequency_hz": 10.3, "rate_hz": 360}
    run = run_of(fast, signal=sine, adc__bits=8, front_end__noise=False, codec__lossless=True)
    noise_v = 3.3 / 256 / np.sqrt(12) * np.sqrt(149.5 / 180)
    assert run["budget"]["adc"] == pytest.approx(100 * noise_v / (0.3015 / np.sqrt(2)), rel=0.1)
    assert run["budget"]["front_end_rest"] < 0.1


def test_recovery_is_measured_only_if_the_run_shows_it(fast):
    step = {"interference__offset_step": {"at_s": 1, "mv": 300}}
    silence = {"synthetic": "sine", "amplitude_mv": 0.001, "rate_hz": 360, "duration_s": 20}
    assert run_of(fast, signal=silence, **step)["metrics"]["recovery_s"] == pytest.approx(
        14.2, 0.05
    )
    assert run_of(fast, **step)["metrics"]["recovery_s"] is None


def test_each_lead_has_its_own_metrics_and_the_run_has_the_worst(fast, tmp_path):
    times = np.arange(3600) / 360
    table = np.column_stack([times, np.sin(60 * times), 7 * np.sin(90 * times)])
    header = "time (s),small (mV),large (mV)"
    np.savetxt(tmp_path / "two.csv", table, delimiter=",", header=header, comments="")
    run = run_of(fast, signal={"file": str(tmp_path / "two.csv"), "channels": ["small", "large"]})
    small, large = (lead["metrics"] for lead in run["leads"])
    assert small["clipped_percent"] == 0
    assert run["metrics"]["clipped_percent"] == large["clipped_percent"] > 30
    assert run["metrics"]["prdn"] == small["prdn"] > large["prdn"]
    assert failures(run)["clipped_percent"].startswith("in large, the ADC clips")


def test_later_leads_are_sampled_one_conversion_later(fast, tmp_path):
    times = np.arange(720) / 360
    table = np.column_stack([times, times, times])  # both rise by 1 mV a second
    np.savetxt(
        tmp_path / "ramps.csv", table, delimiter=",", header="t (s),a (mV),b (mV)", comments=""
    )
    signal = {"file": str(tmp_path / "ramps.csv"), "channels": [0, 1], "duration_s": 2}
    api.run_scenario(api.load_scenario(fast, {"signal": signal}), tmp_path / "out")
    first, second = np.load(tmp_path / "out/fast/input.npy")[100:600].T
    assert np.mean(second - first) / 1e-3 == pytest.approx(11 * 14 / 60e6, rel=0.06)


def test_a_run_is_a_function_of_its_seed(fast, tmp_path, monkeypatch):
    def codes(seed, cache):
        monkeypatch.setenv("BIOHIL_CACHE", str(tmp_path / cache))
        run = run_of(fast, seed=seed, adc__bits=16)
        assert not run["from_cache"]
        return run["stages"]["adc"]["sha256"]

    run_of(fast)  # compiled code goes to the usual cache
    assert codes(1, "a") == codes(1, "b") != codes(2, "b")


def test_a_design_that_was_given_and_does_not_run_is_named(bare):
    with pytest.warns(UserWarning, match=r"\[target.hdl\] is set up, but does not run"):
        run_of(bare, target__hdl__rtl="mine.v")

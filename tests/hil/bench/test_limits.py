"""For each test, a circuit 3 % inside its limit and one 3 % outside, from closed forms.

Each function takes the figure that is wanted, and gives the circuit that has it.
"""

import math
from pathlib import Path

import numpy as np
import pytest
from bench_support import checked, circuit, failures
from scipy.optimize import brentq

CASES = []
FOLLOWER = ("V1 vp 0 5", "V2 vn 0 -5", "X1 p amp vp vn amp OP07", "Eo out mid amp inn 1")


def case(profile, metric, limit, *, least=False, **keys):
    def add(design):
        CASES.append(pytest.param(design, profile, metric, limit, least, keys, id=design.__name__))
        return design

    return add


def solve(figure, wanted, low, high):
    return brentq(lambda x: figure(x) - wanted, low, high)


def high_pass(tau_s, source="Ea a mid inp inn 1"):
    return source, f"C1 a out {tau_s}u", "R1 out mid 1Meg"


def low_pass(tau_s, gain=1):
    return f"Ea a mid inp inn {gain}", "R1 a out 1k", f"C1 out 0 {tau_s}m"


def common_mode_leak(mv, source_v_rms):
    """Mains drives its current through 100 pF in all, and the third electrode carries that."""
    body_v = max(
        math.sqrt(2) * source_v_rms * w * 100e-12 * abs(51e3 / (1 + 1j * w * 51e3 * 47e-9))
        for w in (math.tau * 50, math.tau * 60)
    )
    return (f"Bo out mid V=v(inp,inn) + {mv / 2e3 / body_v} * (v(inp) + v(inn)) / 2",)


@case("diagnostic", "common_mode_mv", 1)
def common_mode(mv):
    return common_mode_leak(mv, 10)


@case("holter", "common_mode_mv", 4)
def holters_common_mode(mv):
    return common_mode_leak(mv, math.sqrt(2))


@case("monitor", "input_loss_percent", 20)
def input_resistance(percent):
    return f"R1 inp 0 {620e3 * (100 / percent - 1)}", "Eo out mid inp inn 1"


@case("holter", "input_loss_percent", 6)
def input_capacitance(percent):
    s = 1j * math.tau * 10
    network = 620e3 / (1 + s * 620e3 * 4.7e-9)
    nf = solve(lambda nf: 100 - 100 / abs(1 + network * s * nf * 1e-9), percent, 1, 20)
    return f"C1 inp inn {nf}n", "Eo out mid inp inn 1"


def high_pass_that_loses(percent, reference_hz):
    def lost(tau_s):
        low, reference = (
            abs(1 / (1 + 1 / (1j * math.tau * hz * tau_s))) for hz in (0.67, reference_hz)
        )
        return 100 * (low / reference - 1)

    return high_pass(solve(lost, percent, 0.01, 10))


@case("diagnostic", "band_min_percent", -10)
def low_sines(percent):
    return high_pass_that_loses(percent, 10)


@case("holter", "band_min_percent", -30)
def holters_band_against_5_hz(percent):
    def lost(tau_s):
        return 100 * (abs((1 + 1j * math.tau * 5 * tau_s) / (1 + 1j * math.tau * 40 * tau_s)) - 1)

    return low_pass(solve(lost, percent, 1e-4, 0.1))


@case("diagnostic", "top_band_max_percent", 10, limits__triangle_percent__min=0)
def sines_to_500_hz(percent):
    """Half the gain, and a capacitor that lets the other half through."""

    def risen(tau_s):
        top, reference = (
            abs((1 + 1j * math.tau * hz * tau_s) / (1 + 0.5j * math.tau * hz * tau_s))
            for hz in (500, 10)
        )
        return 100 * (top / reference - 1)

    tau_s = solve(risen, percent, 1e-6, 1e-3)
    return "Ea a mid inp inn 1", "R1 a out 1k", f"C1 a out {tau_s}m", "R2 out mid 1k"


@case("monitor", "triangle_percent", 75, least=True)
def triangle(percent):
    def peak(tau_s, half_s):
        return 1 - tau_s / half_s * math.log(2 - math.exp(-half_s / tau_s))

    return low_pass(solve(lambda tau: 100 * peak(tau, 0.01) / peak(tau, 0.1), percent, 1e-4, 0.1))


@case("diagnostic", "range_error_percent", 5)
def dynamic_range(percent):
    """The ADC alone clips it: its 3.3 V hold that much less than 10 mV."""
    return high_pass(100, f"Ea a mid inp inn {330 / (1 - percent / 100)}")


def impulse_tail_uv(tau_s):
    return 3000 * -math.expm1(-0.1 / tau_s) * math.exp(-0.02 / tau_s)


@case("diagnostic", "impulse_uv", 100)
def impulse(uv):
    return high_pass(solve(impulse_tail_uv, uv, 0.5, 20))


@case("diagnostic", "impulse_slope_uv_per_s", 300)
def impulse_slope(uv_per_s):
    return high_pass(solve(lambda tau: impulse_tail_uv(tau) / tau, uv_per_s, 0.5, 20))


@case("monitor", "overload_recovery_s", 3)
def overload(seconds):
    """One side clips, so the high-pass charges to the wave's mean."""
    mean_v = np.maximum(0.5 * np.sin(np.linspace(0, math.tau, 10_000)), -0.1).mean()
    return high_pass(seconds / math.log(mean_v / 0.3e-3), "Ba a mid V=max(v(inp,inn), -0.1)")


@case("monitor", "noise_uv_pp", 30)
def noise(uv_pp):
    """A resistor's noise to 10 kHz, in 3,600 independent samples; and the electrodes' kT/C."""
    spans = np.ptp(np.random.default_rng(1).standard_normal((2000, 3600), np.float32), axis=1)
    kt_j, rms_v = 1.380649e-23 * 300.15, uv_pp / 1e6 / float(np.quantile(spans, 0.9))
    return "Ea a mid inp inn 1", f"R1 a out {(rms_v**2 - 2 * kt_j / 47e-9) / (4 * kt_j * 1e4)}"


@case("safety", "patient_dc_ua", 10)
def patient_current(ua):
    return "V1 vp 0 5", f"R1 vp inp {5e6 / ua - 1e3}", "Eo out mid inp inn 1"


@case("safety", "fault_dc_ua", 50)
def a_pin_that_fails_to_its_rail(ua):
    return f"R1 inp p {5e6 / ua - 1e3}", *FOLLOWER


@case("safety", "supply_rating_percent", 100)
def too_much_supply(percent):
    return "R1 inp p 100k", f"V1 vp 0 {0.36 * percent - 5}", *FOLLOWER[1:]


@case("safety", "supply_rating_percent", 100)
def too_little_supply(percent):
    return "R1 inp p 100k", *FOLLOWER[2:], f"V1 vp 0 {300 / percent}", f"V2 0 vn {300 / percent}"


@case("safety", "pin_rating_percent", 100, front_end__models__LOW='{kind="op-amp",max_pin_ma=0.1}')
def a_pin_below_its_rail(percent):
    """-0.5 V, less the diode's 0.3 V, over the resistor and the diode's 10 Ω."""
    return f"R1 inp p {0.2 / (percent * 1e-6) - 10}", "V1 vp 0 5", "X1 p out vp 0 out LOW"


@case("safety", "adc_overdrive_v", 0.3)
def the_adcs_pin(volts):
    return (f"Bo out mid V=limit(100 * v(inp,inn), -1, {1.65 + volts})",)


@case("defibrillator", "defibrillator_loss_percent", 10)
def defibrillator_energy(percent):
    return f"R1 inp inn {100 * (100 / percent - 1)}", "Eo out mid inp inn 1"


@case("defibrillator", "defibrillator_pin_percent", 100)
def defibrillator_into_a_pin(percent):
    slow, fast = sorted(-np.roots([500e-6, 100, 1 / 32e-6]))
    peak_s = math.log(fast / slow) / (fast - slow)
    peak_v = 100 * 5000 / 500e-6 * (math.exp(-slow * peak_s) - math.exp(-fast * peak_s))
    return f"R1 inp p {(peak_v / (fast - slow) - 5.3) / (percent * 1e-4) - 60}", *FOLLOWER


@case("defibrillator", "defibrillator_recovery_s", 5)
def defibrillator_recovery(seconds):
    """The discharge is an impulse of its charge times 100 Ω, which is 16 V s."""
    return low_pass(1.0, gain=1.65 / 16 * math.exp(seconds))


@case("pacemaker", "pacemaker_seen_mv", 0.2, least=True, adc__rate_hz=20_000)
def pacemaker_seen(mv):
    """The pulse has edges of 50 µs, and the next sample comes 50 µs after its top."""

    def seen_mv(tau_s):
        gain = 1 / abs(1 + 1j * math.tau * 10 * tau_s)
        return 2 * -math.expm1(-5e-4 / tau_s) * math.exp(-7e-5 / tau_s) / gain

    return low_pass(solve(seen_mv, mv, 1e-3, 0.01))


@case("pacemaker", "pacemaker_tail_uv", 500)
def pacemaker_tail(uv):
    def tail_uv(tau_s):
        return 250e3 * -math.expm1(-2e-3 / tau_s) * math.exp(-0.04 / tau_s)

    return high_pass(solve(tail_uv, uv, 0.1, 10))


@case("monitor", "phase_margin_deg", 20, least=True)
def a_capacitor_on_a_buffer(degrees):
    """One pole at DC, and one from the OP07's 60 Ω."""
    crossing_hz = 0.6e6 * math.sin(math.radians(degrees))
    farad = 1 / math.tan(math.radians(degrees)) / (math.tau * crossing_hz * 60)
    return "R1 inp p 1k", f"C1 amp 0 {farad}", *FOLLOWER


@pytest.mark.parametrize("is_inside", [True, False], ids=["inside", "outside"])
@pytest.mark.parametrize(("design", "profile", "metric", "limit", "least", "keys"), CASES)
def test_a_circuit_at_the_limit(bench, design, profile, metric, limit, least, keys, is_inside):
    wanted = limit * (0.97 if is_inside != least else 1.03)
    check = checked(bench(circuit(*design(wanted)), "--profile", profile, **keys))[metric]
    assert check["value"] == pytest.approx(wanted, rel=0.015)
    assert check["passed"] == is_inside


def test_an_output_that_rests_at_0_v_needs_a_bipolar_adc(bench, biohil):
    Path("dual.cir").write_text("* dual\nR1 inp 0 1G\nR2 inn 0 1G\nE1 out 0 inp inn 500\n")
    whys = {check["metric"]: check.get("why") for check in bench("dual.cir")["checks"]}
    assert "rests at 0 V" in whys["input_range_mv"]
    assert "set adc.bipolar = true" in whys["input_range_mv"]

    metrics = bench("dual.cir", adc__bipolar="true", adc__vref_v=5, adc__bits=12)["metrics"]
    assert metrics["uv_per_lsb"] == pytest.approx(1e6 * 10 / 4096 / 500, rel=1e-3)
    assert metrics["range_error_percent"] > 50  # 300 mV of offset is far beyond it

    Path("dual.toml").write_text(
        'signal = { sample = "ecg", duration_s = 20 }\nfront_end.circuit = "dual.cir"\n'
        "adc = { bipolar = true, vref_v = 5, bits = 16 }\n"
        "codec = { name = 'rice', lossless = true }"
    )
    (run,) = biohil("run", "dual.toml", "--json", "--set=front_end.engine=fast").json["runs"]
    assert (run["verdict"], run["metrics"]["clipped_percent"]) == ("pass", 0)
    assert run["metrics"]["chain_prdn"] < 1


def test_an_emg_circuit_under_an_ecg_profile_is_told_so_and_its_high_pass_is_named(bench):
    Path("emg.cir").write_text(
        "* emg\nR1 inp 0 1G\nR2 inn 0 1G\nE1 a 0 inp inn 100\nVmid mid 0 1.65\n"
        "C1 a b 10n\nR3 b 0 200k\nE2 c 0 b 0 1\nC2 c d 10n\nR4 d 0 200k\nE3 e 0 d 0 1\n"
        "C3 e f 10n\nR5 f 0 200k\nE4 out mid f 0 1\n"
    )
    result = bench("emg.cir")
    assert any('set bench.profile = "emg"' in warning for warning in result["warnings"])
    assert {"C1", "C2", "C3"} <= set(result["blamed"]["band_min_percent"])


def test_a_circuit_that_is_saturated_at_rest_fails_whatever_the_limits(biohil):
    Path("band.toml").write_text("[limits]\nlow_corner_hz = { max = 1 }")
    words = ("--profile", "band.toml", "--set", "front_end.parts.R17=100", "--no-report", "--json")
    run = biohil("bench", "ecg", *words).json
    assert failures(run)["responds"].endswith("the low-pass (U7) saturates at rest")
    assert run["undefined"]["recovery_s"] == "it clips at rest"

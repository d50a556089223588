"""What the bench does when ngspice fails. The failures are planted: real ones hang on rounding."""

import math
import re

import pytest

from biohil.analog.ngspice.jobs import Analysis, Transient
from biohil.analog.ngspice.session import FailedError, Session

# A gain of 10 that stops at ±4 V, so it takes an offset of 400 mV.
AMPLIFIER = """amplifier
R1 inp 0 10Meg
R2 inn 0 10Meg
B1 amp 0 V=limit(10*v(inp,inn), -4, 4)
R3 amp out 1k
C1 out 0 1u
"""
GAIN = 10 / abs(1 + 2j * math.pi * 10 * 1e-3)


@pytest.fixture
def bench_where(biohil, monkeypatch, tmp_path):
    """The bench's result where ngspice fails on the jobs that `fails` picks."""
    (tmp_path / "amplifier.cir").write_text(AMPLIFIER)
    (tmp_path / "any.toml").write_text("[limits]\ngain = { min = 1 }")
    tell = Session.tell

    def run(fails, *settings, with_page=False):
        if not with_page:
            monkeypatch.setattr("biohil.hil.suite.job.save_figures", lambda *arguments: {})
            monkeypatch.setattr("biohil.hil.suite.runner.write_results", lambda *arguments: None)

        def failing(session, job):
            if isinstance(job, Analysis | Transient) and fails(job.command, "\n".join(job.deck)):
                raise FailedError("ngspice failed: planted")
            tell(session, job)

        monkeypatch.setattr(Session, "tell", failing)
        flags = [f"--set={each}" for each in ("front_end.engine=ngspice", *settings)]
        return biohil("bench", "amplifier.cir", "--profile", "any.toml", "--json", *flags)

    return run


def offset_v(deck):
    found = re.search(r"body_differential 0 dc (\S+)", deck)
    return abs(float(found[1])) if found else 0.0


def test_an_easy_circuit_needs_the_first_rung_alone(bench_where):
    result = bench_where(lambda command, deck: False).json
    assert (result["rung"], result["unsolved"]) == (1, {})
    assert result["metrics"]["offset_range_mv"] == pytest.approx(400, rel=0.005)


def test_a_higher_rung_gives_the_same_figures_and_is_recorded(bench_where):
    result = bench_where(lambda command, deck: "abstol=1e-7" not in deck).json
    assert result["rung"] == 3
    assert "rung 3 of 8 (currents to 100 nA" in result["engine_why"]
    assert result["metrics"]["gain"] == pytest.approx(GAIN, rel=1e-5)
    assert result["metrics"]["impulse_uv"] < 1


@pytest.mark.parametrize(
    ("analysis", "lost"),
    [
        ("noise", {"noise_uv_rms", "band_noise_uv_rms"}),
        ("tran", {"impulse_uv", "impulse_slope_uv_per_s", "recovery_s"}),
    ],
)
def test_an_unsolved_figure_is_null_with_its_reason_and_costs_no_other(bench_where, analysis, lost):
    result = bench_where(lambda command, deck: analysis in command, with_page=True).json
    assert result["unsolved"].keys() >= lost
    assert all("planted" in reason for reason in result["unsolved"].values())
    assert all(result["metrics"][name] is None for name in lost)
    assert result["metrics"]["gain"] == pytest.approx(GAIN, rel=1e-5)
    assert result["metrics"]["offset_range_mv"] == pytest.approx(400, rel=0.005)
    assert any("could not be solved" in warning for warning in result["warnings"])


def test_a_limit_on_an_unsolved_figure_never_passes(bench_where):
    outcome = bench_where(lambda command, deck: "noise" in command, "limits.noise_uv_rms={max=1e6}")
    assert outcome.status == 1


def test_a_failed_solve_is_no_offset_range(bench_where):
    result = bench_where(lambda command, deck: offset_v(deck) > 0.35).json
    assert result["metrics"]["offset_range_mv"] is None
    assert "planted" in result["unsolved"]["offset_range_mv"]


def test_a_failed_solve_past_the_offset_range_costs_nothing(bench_where):
    result = bench_where(lambda command, deck: offset_v(deck) > 0.45).json
    assert result["metrics"]["offset_range_mv"] == pytest.approx(400, rel=0.005)

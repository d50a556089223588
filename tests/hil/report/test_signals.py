"""The plot of a run's signals, in a browser."""

import io
from pathlib import Path

import numpy as np
import pytest
from browser import opened
from PIL import Image
from playwright.sync_api import expect
from scenario_files import BARE, FAST, write
from scope_support import LANES, changing, drag, lines, press, readings, shown_s

PAGE = "biohil-out/report.html"
RATE_HZ = 360
POP_AT_75_S = """
signal = { sample = "ecg", duration_s = 100 }
front_end.engine = "fast"
codec.params.step = 500
interference.offset_step = { at_s = 75, mv = 300 }
"""


def saved(role):
    return np.load(f"biohil-out/s/{role}.npy")


def test_a_beat_shows_the_input_under_the_decoded_signal_with_values(biohil):
    biohil("run", write("s.toml", FAST))
    input_mv = 1e3 * saved("input")[:, 0]
    peak = 360 + int(input_mv[360:-360].argmax())
    with opened(PAGE) as page:
        assert shown_s(page) == [0, 10]
        _, clean, decoded = np.array(lines(page), float)
        assert np.nanmedian(decoded - clean) == pytest.approx(0, abs=0.01)
        drag(page, peak / RATE_HZ - 0.3, peak / RATE_HZ + 0.3)
        assert np.diff(shown_s(page)) == pytest.approx(0.6, abs=0.03)
        found = readings(page, peak / RATE_HZ)
        _, clean, decoded = np.array(lines(page))
    assert found["Clean input and decoded, mV"][0] == pytest.approx(input_mv[peak], abs=1e-3)
    assert found["At the ADC's pin, V"] == pytest.approx(saved("pin")[peak], abs=1e-3)
    assert found["ADC codes and decoded codes"] == [*saved("codes")[peak], *saved("decoded")[peak]]
    assert np.std(decoded - clean) < 0.05 * np.ptp(clean)


def test_an_inverting_circuits_output_is_turned_over_to_lie_on_the_input(biohil):
    write("a.cir", "inverter\nVmid mid 0 1.65\nE1 out mid inn inp 300")
    ports = 'circuit = "a.cir"\ninputs = ["inp", "inn"]\noutput = "out"'
    (run,) = biohil("run", write("s.toml", FAST, ports), "--json").json["runs"]
    assert run["metrics"]["polarity"] == -1
    with opened(PAGE) as page:
        shown_s(page)
        _, clean, decoded = np.array(lines(page))
    assert abs(decoded - clean).max() < 0.1 * np.ptp(clean)


def test_decoded_lies_on_the_input_where_it_does_not_clip(biohil):
    step = "interference.offset_step={at_s=2, mv=300}"
    biohil("run", write("s.toml", FAST), "--set", step)
    with opened(PAGE) as page:
        shown_s(page)
        times_s, clean, decoded = np.array(lines(page), float)
    assert abs(np.median((decoded - clean)[times_s < 1.9])) < 0.1 * np.ptp(clean)


def test_a_run_that_clips_at_75_s_says_so_and_opens_there(biohil, monkeypatch):
    monkeypatch.setattr("biohil.hil.report.results._RUN_BYTES", 20_000)
    biohil("run", write("s.toml", POP_AT_75_S))
    with opened(PAGE) as page:
        expect(page.locator(".finding").first).to_contain_text("It first clips at 75.00 s")
        from_s, to_s = shown_s(page)
        assert 70 < from_s < 74 < 76 < to_s < 85
        expect(page.locator(".resolution")).to_have_text("Every sample is shown, at 360 Hz.")
        times_s, codes, _ = np.array(lines(page, 2))
        assert np.array_equal(codes, saved("codes")[np.rint(times_s * RATE_HZ).astype(int), 0])

        press(page, "Show all")
        changing(page, page.get_by_role("link", name="at 75.00 s").click)
        assert shown_s(page) == [from_s, to_s]


def test_where_only_extremes_are_kept_a_beat_is_one_box_and_no_line(biohil, monkeypatch):
    """A line through the extremes of its two strides would give this one beat two peaks."""
    monkeypatch.setattr("biohil.hil.report.results._RUN_BYTES", 4000)
    codes = np.random.default_rng(1).integers(0, 20, 39_990).astype(np.int16)
    codes[31_190:31_211] += 1000 - 100 * abs(np.arange(-10, 11, dtype=np.int16))
    np.save("beat.npy", codes)
    signal = 'signal = { file = "beat.npy", rate_hz = 1000, unit = "mV", lsb = 0.005 }'
    biohil("run", write("s.toml", signal, 'front_end.circuit = "none"\ncodec.name = "rice"'))
    with opened(PAGE) as page:
        press(page, "Show all")
        drag(page, 27.5, 34.5)
        expect(page.locator(".resolution")).to_contain_text(
            "lowest to the highest value of each 0.52"
        )
        assert {value for line in lines(page)[1:] for value in line} == {None}
        assert readings(page, 31.4)["ADC codes and decoded codes"][:2] == [0, codes.max()]
        page.mouse.move(0, 0)
        shot = Image.open(io.BytesIO(page.locator(f"{LANES} .u-over").first.screenshot()))
    red, _, blue = np.array(shot.convert("RGB"), int).transpose(2, 0, 1)
    is_shaded = (blue - red)[len(red) // 4] > 15
    assert np.count_nonzero(np.diff(is_shaded)) == 2
    assert is_shaded.mean() == pytest.approx(2 * 0.52 / 7, abs=0.02)


def test_half_an_hour_keeps_every_sample(data, biohil):
    write("s.toml", '[signal]\nfile = "mitdb/203"\n[front_end]\nengine = "fast"')
    biohil("run", "s.toml", "--set", "codec.params.step=1000")
    assert Path(PAGE).stat().st_size < 5_000_000
    with opened(PAGE) as page:
        press(page, "Show all")
        assert shown_s(page) == pytest.approx([0, 650_000 / RATE_HZ], abs=1e-3)
        expect(page.locator(".resolution")).to_contain_text("Zoom in for every sample")
        drag(page, 1400, 1500)
        times_s, codes, _ = np.array(lines(page, 2))
    assert np.array_equal(codes, saved("codes")[np.rint(times_s * RATE_HZ).astype(int), 0])


def test_wide_codes_are_exact_and_a_lost_frame_is_a_gap(biohil):
    codes = np.random.default_rng(1).integers(-(2**22), 2**22, 4000).astype(np.int32)
    np.save("wide.npy", codes)
    signal = 'signal = { file = "wide.npy", rate_hz = 400, unit = "uV", lsb = 0.02 }'
    link = "link.outages = [{ at_s = 5.2, duration_s = 0.1 }]"
    biohil("run", write("s.toml", signal, 'front_end.circuit = "none"\ncodec.name = "rice"', link))
    with opened(PAGE) as page:
        assert shown_s(page) == [0, 10]
        _, sent, decoded = lines(page)
    assert sent == codes.tolist()
    assert decoded == [*sent[:1024], *[None] * 1024, *sent[2048:]]


def test_twelve_leads_start_with_the_worst_and_say_why_the_engine_once(biohil):
    times_s = np.arange(2500)[:, None] / 250
    np.save("leads.npy", np.sin(2 * np.pi * times_s * [8, 9, 10, 11, 9, 8, 9, 48, 10, 45, 9, 8]))
    signal = f'file = "leads.npy"\nrate_hz = 250\nunit = "mV"\nchannels = {list(range(12))}'
    write("s.toml", "codec.params.step = 200\nlimits.chain_prdn.max = 20\n[signal]", signal)
    (run,) = biohil("run", "s.toml", "--set", "front_end.engine=fast", "--json").json["runs"]
    names = [lead["name"] for lead in run["leads"]]
    with opened(PAGE) as page:
        expect(page.locator(".finding").first).to_contain_text(f"in lead {names[7]}")
        assert page.locator(".finding dt").all_inner_texts() == ["When", "Where", "Cause", "Try"]
        expect(page.locator(".finding dd").nth(1)).to_have_text(
            f"In lead {names[7]} (and {names[9]})."
        )
        expect(page.locator(".finding dd").nth(2)).to_contain_text("Front-end (its linear shaping)")
        expect(page.locator(".lead")).to_have_text(f"Lead {names[7]},")
        assert lines(page)[1][:9] == pytest.approx(1e3 * saved("input")[:9, 7], abs=1e-3)
        table = page.locator(".leads").first
        assert table.locator(".name").all_inner_texts()[:2] == [names[7], names[9]]
        assert table.locator("td.fail").count() == 2
        assert page.locator("main").inner_text().count(" ran on fast: ") == 1

        page.get_by_label("Lead").select_option(index=1)
        expect(page.locator(".lead")).to_have_text(f"Lead {names[9]},")


def test_without_scripts_the_signals_are_a_picture(biohil):
    biohil("run", write("s.toml", BARE))
    with opened(PAGE, java_script_enabled=False) as page:
        expect(page.get_by_role("img", name="The worst lead at each stage")).to_be_visible()
        expect(page.get_by_role("button")).to_have_count(0)

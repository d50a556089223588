"""A user's ELF of `beat` may have been built before the codec's second version."""

import shutil

import pytest

from biohil.digital.firmware.build import SOURCE, build_firmware

RUN = ("front_end.circuit=none", "signal.duration_s=10", "codec.name=beat", "run.targets=arm")


@pytest.fixture
def edited_elf(tmp_path):
    def build(file, old, new):
        path = shutil.copytree(SOURCE, tmp_path / "source") / "codec" / "beat" / file
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))
        return build_firmware(tmp_path / "source", ["-mcpu=cortex-m4", "-mthumb"])

    return build


def run_with(biohil, elf, *settings):
    options = (f"--set={setting}" for setting in (*RUN, f"target.arm.elf={elf}", *settings))
    return biohil("run", *options, "--no-report", "--json").json["runs"][0]


def test_firmware_that_ignores_the_version_is_held_to_the_first(biohil, edited_elf):
    elf = edited_elf(
        "settings.c",
        'biohil_param_or(setup, "version", implied_version(setup))',
        "1 | !implied_version(setup)",
    )
    run = run_with(biohil, elf)
    assert (run["verdict"], run["params"]["version"]) == ("pass", 1)
    assert any("only the first version of beat" in warning for warning in run["warnings"])
    assert run_with(biohil, elf, "codec.params.version=2")["verdict"] == "fail"


def test_a_slip_in_the_second_version_is_not_taken_for_the_first(biohil, edited_elf):
    run = run_with(biohil, edited_elf("emphasis.c", "alert > BEAT_ALERT", "alert < BEAT_ALERT"))
    assert (run["verdict"], run["params"]["version"]) == ("fail", 2)

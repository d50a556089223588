from pathlib import Path

import pytest

# A gain of 100, and one high-pass, with its corner at 1 / (2 pi R1 C1), and one low-pass.
_AMPLIFIER = """* mine
Rp inp 0 100G
Rn inn 0 100G
Vmid mid 0 1.65
E1 a 0 inp inn 100
C1 a b 1u
R1 b 0 100k
E2 c mid b 0 1
R2 c out 10k
C2 out 0 100n
"""


@pytest.fixture
def scenario(biohil):
    """Writes a bench with only these limits, and returns its name."""

    def write(limits, circuit=None, tables=""):
        Path("mine.cir").write_text(_AMPLIFIER)
        Path("limits.toml").write_text(f"[limits]\n{limits}\n")
        Path("mine.toml").write_text(
            '[bench]\nprofile = "limits.toml"\n'
            f'[front_end]\ncircuit = "{circuit or "mine.cir"}"\nengine = "fast"\n{tables}'
        )
        return "mine.toml"

    return write


@pytest.fixture
def tune(biohil):
    """Its JSON, once `tuned.toml` has been run and has given the same checks."""

    def run(*words):
        outcome = biohil("tune", *words, "--no-report", "--json")
        assert outcome.status == {"pass": 0, "fail": 1}[outcome.json["verdict"]], outcome.stderr
        again = biohil("run", "biohil-out/tuned.toml", "--out", "again", "--no-report", "--json")
        assert again.status == outcome.status
        assert again.json["runs"][0]["checks"] == outcome.json["after"]["checks"]
        return outcome.json

    return run

"""A stage and a metric that biohil does not know, added as one row of a table each."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scenario_files import BARE, FAST, failures, write

from biohil.core.metrics import Metric
from biohil.core.tape import Tape
from biohil.hil.results.metrics import CHAIN
from biohil.hil.runs.chain.run import STAGES
from biohil.hil.runs.chain.stage import Output, Stage
from biohil.hil.runs.chain.stages import codec

LIMITS = '[limits]\nattenuation_db = { max = 3 }\n"budget.attenuator" = { max = 30 }'


class Attenuator:
    factor = 0.8

    def __call__(self, chain):
        before = chain.recording
        codes = Tape(chain.folder / "attenuated.npy", np.int32, before.codes.channels)
        for chunk in before.codes:
            codes.append(np.rint((chunk - before.fmt.zero) * self.factor) + before.fmt.zero)
        return Output(
            codes,
            "Attenuated codes",
            chain.referred(codes),
            replace(before, codes=codes),
            metrics={"attenuation_db": -20 * np.log10(self.factor)},
        )


@pytest.fixture
def attenuator(monkeypatch):
    stage = Stage("attenuator", "The attenuator", Attenuator())
    metric = Metric("attenuation_db", "Loss", "dB", "what it takes away", stage=stage.name)
    monkeypatch.setitem(CHAIN, metric.name, metric)
    STAGES.insert(STAGES.index(codec.STAGE), stage)
    yield stage.run
    STAGES.remove(stage)


@pytest.mark.parametrize("scenario", [BARE, FAST])
def test_they_are_in_the_budget_and_the_report(biohil, attenuator, scenario):
    (run,) = biohil("run", write("a.toml", scenario, LIMITS), "--json").json["runs"]
    assert run["verdict"] == "pass"
    assert run["budget"]["attenuator"] == pytest.approx(20, rel=0.05)
    assert run["budget"]["codec"] < 10  # it took the attenuator's codes, not the ADC's
    assert run["metrics"]["attenuation_db"] == pytest.approx(1.938, abs=1e-3)
    assert run["files"]["attenuated"] == "a/attenuated.npy"
    page = Path("biohil-out/report.html").read_text()
    for words in ("The attenuator", "Attenuated codes", ">Loss <", ">dB<", "what it takes away"):
        assert words in page


def test_limits_hold_them(biohil, attenuator):
    attenuator.factor = 0.5
    (run,) = biohil("run", write("a.toml", BARE, LIMITS), "--json").json["runs"]
    assert failures(run).keys() == {"attenuation_db", "budget.attenuator"}
    misspelt = biohil("run", "a.toml", "--set", "limits.atenuation_db.max=3")
    assert "did you mean 'attenuation_db'?" in misspelt.refusal()


def test_a_baseline_blames_the_stage(biohil, attenuator):
    arguments = ("run", write("a.toml", BARE), "--baseline", "baseline.json", "--json")
    assert biohil(*arguments, "--update").status == 0
    entry = json.loads(Path("baseline.json").read_text())["runs"]["a"]
    assert list(entry["stages"]) == ["signal", "attenuator", "codec"]
    assert biohil(*arguments).status == 0
    attenuator.factor = 0.7
    (run,) = biohil(*arguments).json["runs"]
    assert run["first_moved"] == "attenuator"
    assert "attenuation_db" in entry["metrics"]


def test_a_metric_that_is_not_declared_is_never_dropped(biohil, attenuator, monkeypatch):
    monkeypatch.delitem(CHAIN, "attenuation_db")
    with pytest.raises(ValueError, match="attenuation_db is measured, but not declared"):
        biohil("run", write("a.toml", BARE))

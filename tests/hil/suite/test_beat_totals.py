"""EC57's figures through a run, against what WFDB's `bxb` counts for the same detections."""

from pathlib import Path

import pytest
from scenario_files import write

SWEEP = """
[signal]
channel = 0
[front_end]
circuit = "none"
[codec]
name = "rice"
[limits]
input_predictivity_percent = { min = 95 }
[sweep]
"signal.file" = ["mitdb/100", "mitdb/102", "mitdb/207"]
"""


def test_totals_leave_out_learning_flutter_and_paced_records(data, biohil):
    outcome = biohil("run", write("records.toml", SWEEP), "--no-report", "--json")
    first, _, flutter = outcome.json["runs"]
    assert first["beats"]["input"] == {"matched": 1902, "missed": 0, "false": 0}
    assert flutter["beats"]["input"] == {"matched": 1590, "missed": 2, "false": 23}
    assert any("first five minutes" in line for line in flutter["unchecked"])
    total = {total["scored"]: total for total in outcome.json["beat_totals"]}["input"]
    assert (total["records"], total["paced_records"]) == (2, 1)
    assert total["gross_predictivity_percent"] == pytest.approx(100 * 3492 / 3515)
    assert total["average_predictivity_percent"] == pytest.approx(50 + 50 * 1590 / 1613)
    summary = Path("biohil-out/summary.md").read_text()
    assert "| records | in the clean input | 2 | 1 | 99.94 | 99.35 |" in summary

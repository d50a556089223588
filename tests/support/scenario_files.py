"""Small scenario files for the tests of `run`."""

import textwrap
from pathlib import Path

# No circuit: the quickest run that there is.
BARE = """
[signal]
sample = "ecg"
duration_s = 10
[front_end]
circuit = "none"
"""

FAST = """
[signal]
sample = "ecg"
duration_s = 10
[front_end]
engine = "fast"
"""


def write(path, *parts):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(textwrap.dedent(part).strip("\n") for part in parts) + "\n")
    return path


def run_of(path, **settings):
    """The one run of a scenario, with no files kept. `a__b=1` sets `a.b`."""
    import biohil

    dotted = {key.replace("__", "."): value for key, value in settings.items()}
    (run,) = biohil.run_scenario(biohil.load_scenario(path, dotted))["runs"]
    return run


def failures(run):
    return {check["metric"]: check.get("why", "") for check in run["checks"] if not check["passed"]}

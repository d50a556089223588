import json
import os
from dataclasses import dataclass
from pathlib import Path

import hypothesis
import pytest

pytest_plugins = ["pytester"]

ROOT = Path(__file__).parents[1]
IN_CI = bool(os.environ.get("BIOHIL_FORBID_SKIPS"))

os.environ.setdefault("BIOHIL_CACHE", str(ROOT / ".cache"))
os.environ.setdefault("BIOHIL_DEBUG", "1")  # so that a fault of ours is never taken for a refusal
os.environ.setdefault("BIOHIL_OFFLINE", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

hypothesis.settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=60,
    suppress_health_check=list(hypothesis.HealthCheck),
)  # fmt: skip
hypothesis.settings.load_profile("seeded")


def _fail_if_skipped(report):
    if IN_CI and report.skipped:
        report.outcome = "failed"
        report.longrepr = f"a skip is a failure under BIOHIL_FORBID_SKIPS: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _fail_if_skipped((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _fail_if_skipped((yield))


@pytest.fixture(scope="session")
def data():
    """The folder of real records, which are not part of the repository."""
    for folder in filter(None, os.environ.get("BIOHIL_DATA", "").split(os.pathsep)):
        if (Path(folder) / "mitdb" / "100.hea").is_file():
            return Path(folder).resolve()
    pytest.skip("needs real records: point BIOHIL_DATA at a folder that holds mitdb/")


def _folder_or_skip(folder):
    if not folder.is_dir():
        pytest.skip(f'needs {folder}: see "Test data" in docs/install.md')
    return folder


@pytest.fixture(scope="session")
def formats(data):
    """Exports of recorders and oscilloscopes."""
    return _folder_or_skip(data / "formats")


@pytest.fixture(scope="session")
def schematics(data):
    """Public ECG and EMG designs."""
    return _folder_or_skip(data / "schematics")


@pytest.fixture(scope="session")
def cases(data):
    """Small, awkward files with known results, kept beside the records."""
    return _folder_or_skip(data.parent / "cases")


@dataclass
class Outcome:
    status: int
    stdout: str
    stderr: str

    @property
    def json(self):
        return json.loads(self.stdout)

    def refusal(self, status=2):
        """The one line of a command that had to stop."""
        assert self.status == status, self.stdout + self.stderr
        lines = [line for line in self.stderr.splitlines() if not line.startswith("warning:")]
        assert len(lines) == 1, self.stderr
        assert lines[0].startswith("error: ")
        return lines[0]


@pytest.fixture
def biohil(tmp_path, monkeypatch, capsys):
    """Run the command line in this process, from an empty folder."""
    from biohil.hil.cli import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        status = main([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return run

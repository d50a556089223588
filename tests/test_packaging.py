import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FOLDERS = ("analog", "codec", "core", "digital", "docs", "hil", "scenarios", "signals")


@pytest.fixture
def source(tmp_path):
    leave_out = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "tests", "biohil-out")
    return shutil.copytree(ROOT, tmp_path / "source", symlinks=True, ignore=leave_out)


def build(source, *flags):
    command = [sys.executable, "-m", "uv", "build", "--python", sys.executable, *flags]
    return subprocess.run(command, cwd=source, capture_output=True, text=True)


def test_a_wheel_holds_every_file_of_the_package(source):
    ours = {
        f"biohil/{path.relative_to(source)}"
        for folder in FOLDERS
        for path in (source / folder).rglob("*")
        if path.is_file() and (folder != "docs" or path.suffix == ".md")
    }
    assert (done := build(source)).returncode == 0, done.stderr
    (wheel,) = source.glob("dist/*.whl")
    assert ours - set(zipfile.ZipFile(wheel).namelist()) == set()


def test_a_clone_without_symlinks_says_what_to_do(source):
    for link in (source / "src" / "biohil" / folder for folder in FOLDERS):
        target = link.readlink()
        link.unlink()
        link.write_text(str(target))  # as git does under core.symlinks=false
    done = build(source, "--wheel")
    assert done.returncode != 0
    assert "core.symlinks=true" in done.stderr
    assert not list(source.glob("dist/*.whl"))


def test_ci_stops_at_once_without_the_test_data(tmp_path):
    (tmp_path / "mitdb").mkdir()
    environment = {"PATH": os.defpath, "BIOHIL_DATA": str(tmp_path)}
    script = shutil.copytree(ROOT / ".ci", tmp_path / "clone" / ".ci") / "run"
    done = subprocess.run([script], env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (2, "")
    assert "lacks: nstdb" in done.stderr
    assert "docs/install.md" in done.stderr

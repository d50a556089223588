"""Every page is run as a newcomer would: from an empty folder, block by block.

A block with a title is saved under it, and `sh` and `python` blocks are run. A command that ends in
`# fails` must exit with 1. `make demo` and `make test` are run by `.ci/run` itself. Commands in any
other block are not run, and that block must say why.
"""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
RUN_BY_CI = ("make demo", "make test", ". .venv/bin/activate")
COMMAND = re.compile(r"^(\$|biohil|python3?|pytest|make|pip|uv|git|ngspice) ", re.MULTILINE)

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def run_command(command, biohil):
    words = shlex.split(command, comments=True)
    if " ".join(words) in ("", *RUN_BY_CI):
        return
    if words[0] == "biohil" and not re.search(r"[|<>&;*]|\$", command):
        outcome = biohil(*words[1:])  # in this process, which saves a start-up
        status, output = outcome.status, outcome.stdout + outcome.stderr
    else:
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        done = subprocess.run(
            ["sh", "-c", command], env=os.environ | {"PATH": path}, capture_output=True, text=True
        )
        status, output = done.returncode, done.stdout + done.stderr
    assert status == bool(re.search(r"#.*\bfails\b", command)), f"{command}\n{output}"


@each_page
def test_its_commands_run(page, biohil):
    for block in MarkdownIt().parse(page.read_text()):
        if title := re.search(r'title="(.+)"', block.info):
            Path(title[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(title[1]).write_text(block.content)
        elif block.info == "python":
            exec(block.content, {})
        elif block.info == "sh":
            for command in block.content.replace("\\\n", " ").splitlines():
                run_command(command, biohil)


@each_page
def test_commands_that_are_not_run_say_why(page):
    for block in MarkdownIt().parse(page.read_text()):
        is_run = block.info in ("sh", "python") or "title=" in block.info
        if block.type in ("fence", "code_block") and not is_run and COMMAND.search(block.content):
            assert re.match(r"# not run in CI: \w+ \w+", block.content), (
                f"line {block.map[0] + 1}: make this an `sh` block, which the tests run, "
                "or begin it with the line `# not run in CI: REASON`"
            )
            for script in re.findall(r"\b(?:benchmarks|scenarios)/[\w/-]+\.\w+", block.content):
                assert (ROOT / script).is_file()


def anchors_of(page):
    headings = re.findall(r"^#+ (.+)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_its_links_lead_somewhere_and_the_readme_leads_to_it(page):
    prose = re.sub(r"```.*?```|`[^`\n]*\]\([^`\n]*`", "", page.read_text(), flags=re.DOTALL)
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors_of(target), f"{file}#{anchor}"
    assert page == PAGES[0] or f"({page.relative_to(ROOT)})" in PAGES[0].read_text()

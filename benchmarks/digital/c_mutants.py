"""Rules that each put one typical slip into the codecs' C. Every match of a rule is one mutant."""

import re
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from biohil.digital.firmware.build import SOURCE

CODECS = ("hybrid", "rice")

_NAME = r"[A-Za-z_][\w.]*(?:->\w+)*(?:\[[^\]]*\])*"

RULES = (
    ("a dropped carry", rf"({_NAME}) \+= (.+);", r"\1 = (\1 & ~0xFFFF) | ((\1 + \2) & 0xFFFF);"),
    ("a dropped carry", r"\(uint64_t\)", "(uint32_t)"),
    ("a dropped carry", r" \+ 1\b", ""),
    ("a logical for an arithmetic shift", rf"\(({_NAME}) >> ", r"((uint32_t)\1 >> "),
    ("a logical for an arithmetic shift", rf"({_NAME}) >>= ", r"\1 = (uint32_t)\1 >> "),
    ("a division for a shift", rf"\(({_NAME}) >> (\w+)\)", r"(\1 / (1 << \2))"),
    ("truncation for rounding", r" \+ \w+_ROUNDING| \+ 2(?=\) >>)", ""),
    ("truncation for rounding", r"= 1 << \(\w+_SHIFT - 1\)", "= 0"),
    ("a narrow register", r"(?<![(\w])(u?int)64_t", r"\g<1>32_t"),
    ("a narrow register", r"(?<=  )(u?int)32_t(?= \w+ = )", r"\g<1>16_t"),
    ("a narrow register", r"\(int16_t\)", "(int8_t)"),
    ("off by one", r" (<|>) (?!=)", r" \1= "),
    ("off by one", r" (<|>)= ", r" \1 "),
    ("a lost reset", r"state->\w+ = 0;", ";"),
)


@dataclass(frozen=True)
class Mutant:
    rule: str
    file: str  # within the firmware's folder
    line: int
    before: str
    after: str

    @property
    def codecs(self) -> tuple[str, ...]:
        """Those that run the changed line."""
        return tuple(name for name in CODECS if name in Path(self.file).parts) or CODECS

    def write(self, folder: Path) -> Path:
        """A changed copy of the firmware, for `ArmTarget(source=...)`."""
        shutil.copytree(SOURCE, folder, dirs_exist_ok=True)
        lines = (folder / self.file).read_text().split("\n")
        lines[self.line - 1] = lines[self.line - 1].replace(self.before, self.after)
        (folder / self.file).write_text("\n".join(lines))
        return folder

    def __str__(self) -> str:
        return f"{self.file}:{self.line}: {self.rule}: {self.after}"


def mutants() -> list[Mutant]:
    paths = [path for name in ("format", *CODECS) for path in SOURCE.glob(f"codec/{name}/*.c")]
    return [mutant for path in sorted(paths) for mutant in _mutants_of(path)]


def _mutants_of(path: Path) -> Iterator[Mutant]:
    file = path.relative_to(SOURCE).as_posix()
    comment = re.compile(r"/\*.*?\*/", re.DOTALL)
    code = comment.sub(lambda found: "\n" * found[0].count("\n"), path.read_text())
    for number, line in enumerate(code.split("\n"), start=1):
        for rule, pattern, replacement in RULES:
            for found in re.finditer(pattern, line):
                changed = line[: found.start()] + found.expand(replacement) + line[found.end() :]
                yield Mutant(rule, file, number, line.strip(), changed.strip())

"""The blocks of docs/digital/blocks.md, and a few more."""

import re
from pathlib import Path

GUIDE = Path(__file__).parents[2] / "docs" / "digital" / "blocks.md"
PORTS = ("--map", "in_valid=enable", "--map", "in_data=x", "--map", "out_data=y")


def guide(name, *edits):
    """Write the guide's file of this name, after each (old, new)."""
    text = re.search(rf'title="{name}"\n(.*?)```', GUIDE.read_text(), re.DOTALL)[1]
    for old, new in edits:
        assert old in text
        text = text.replace(old, new)
    Path(name).write_text(text)
    return name


def python_block(words, *attributes, name="Mine"):
    """A class whose stream gives `words`, an expression of all its codes `x` so far."""
    lines = [
        "import numpy as np",
        f"class {name}:",
        *(f"    {attribute}" for attribute in attributes),
        "    def start(self, fmt, params): return Stream()",
        "class Stream:",
        "    x, given = np.zeros(0, int), 0",
        "    def push(self, codes):",
        "        x = self.x = np.append(self.x, codes)",
        f"        words = {words}",
        "        words, self.given = words[self.given :], len(words)",
        "        return words",
        "    def finish(self): return []",
    ]
    Path(f"{name.lower()}.py").write_text("\n".join(lines))
    return f"{name.lower()}.py:{name}"

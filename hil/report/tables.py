"""CSV and Markdown in which a user's text stays text."""

import csv
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", newline="", encoding="utf-8", errors="replace") as file:
        csv.writer(file).writerows(map(_csv_cell, row) for row in (header, *rows))


def _csv_cell(value: object) -> object:
    looks_like_formula = isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{value}" if looks_like_formula else value


def markdown_text(text: str) -> str:
    """One line, with no mark-up, link or mention left active."""
    text = "".join(c if c.isprintable() else " " for c in text)
    for character, entity in {"&": "&amp;", "<": "&lt;", ">": "&gt;", "@": "@&#8203;"}.items():
        text = text.replace(character, entity)
    return re.sub(r"[\\`*\[\]|~$!]|(?<![^\W_])_|_(?![^\W_])|:(?=/)", r"\\\g<0>", text)


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *([markdown_text(c) for c in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)

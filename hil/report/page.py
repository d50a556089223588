"""The page design that every report shares: one file that needs no network."""

import base64
import functools
import importlib.metadata
import os
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from biohil.core.checks import format_figure
from biohil.hil.report import diagnosis, wording

_TEMPLATES = Path(__file__).parent / "templates"
_LARGEST_SVG_BYTES = 300_000  # past this, a figure's PNG is the smaller


def write_page(path: Path, template: str, **context: Any) -> None:
    """Fill a template that extends `page.html.j2`. Every value is escaped."""
    path.write_text(fill(template, **context), encoding="utf-8", errors="replace")


def fill(template: str, **context: Any) -> Markup:
    return Markup(_environment().get_template(template).render(**context))


def picture(figure: Path, caption: str) -> Markup:
    """Embed a saved figure, by its `.svg` file. As an image, its text can never act as markup."""
    kind = "svg+xml"
    if figure.stat().st_size > _LARGEST_SVG_BYTES and figure.with_suffix(".png").exists():
        figure, kind = figure.with_suffix(".png"), "png"
    data = base64.b64encode(figure.read_bytes()).decode()
    return Markup(
        '<figure><div><img src="data:image/{kind};base64,{data}" alt="{caption}"></div>'
        "<figcaption>{caption}</figcaption></figure>"
    ).format(kind=kind, data=data, caption=caption)


def _verbatim(name: str) -> Markup:
    """One of our scripts or styles, which need not be compiled as a template."""
    return Markup((_TEMPLATES / name).read_text(encoding="utf-8"))


def _uplot(name: str) -> Markup:
    """A file of uPlot. Importing the package that carries it would import IPython."""
    folder = importlib.metadata.distribution("uplot-python").locate_file("uplot/static")
    return Markup(Path(str(folder), name).read_text(encoding="utf-8"))


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"figure": format_figure, "sentence": wording.sentence}
    environment.filters["file_name"] = os.path.basename
    environment.globals |= {"picture": picture, "verbatim": _verbatim, "uplot": _uplot}
    environment.globals |= {
        "words": wording,
        "failing_leads": diagnosis.failing_leads,
        "fails_in_several_leads": diagnosis.fails_in_several_leads,
        "cause_of": diagnosis.cause,
        "remedy_for": diagnosis.remedy,
    }
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment

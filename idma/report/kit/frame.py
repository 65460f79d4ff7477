"""Turns a template into one HTML file that needs nothing else."""

import re
from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any, Self

import jinja2
import matplotlib.style
from markupsafe import Markup, escape

from idma.report.kit import canvas, wording
from idma.report.kit.gallery import Gallery


class Frame(ExitStack):
    """Charts must be drawn inside its `with`, which keeps a user's matplotlib settings out.

    `links` has the address of each name that is to be linked wherever the page says it.
    `figure_folder` is where the page will find the PDFs of its figures.
    """

    def __init__(
        self,
        links: Mapping[str, str] | None = None,
        figure_folder: str = "",
        with_png: bool = False,
    ) -> None:
        super().__init__()
        self.gallery = Gallery(with_png)
        self._links = dict(links or {})
        names = "|".join(map(re.escape, sorted(self._links, key=len, reverse=True)))
        self._names = re.compile(rf"(?<!\w)({names or '(?!)'})(?!\w)")
        self._templates = jinja2.Environment(
            loader=jinja2.PackageLoader("idma.report", "."),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        self._templates.filters |= {"count": wording.count, "linked": self._linked}
        self._templates.globals |= {"gallery": self.gallery, "figure_folder": figure_folder}
        compact = {"separators": (",", ":"), "allow_nan": False}
        self._templates.policies["json.dumps_kwargs"] = compact

    def __enter__(self) -> Self:
        self.enter_context(matplotlib.style.context(["default", canvas.STYLE]))
        return self

    def render(self, template: str, **values: Any) -> Markup:
        """`template` is a path under idma/report."""
        return Markup(self._templates.get_template(template).render(values))

    def _linked(self, text: str) -> Markup:
        link = Markup('<a href="{}">{}</a>')
        return Markup().join(
            link.format(self._links[part], part) if place % 2 else escape(part)
            for place, part in enumerate(self._names.split(text))
        )

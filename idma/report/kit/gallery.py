"""A page's figures, numbered in the order in which they are shown, and each laid out once."""

import base64
import io
from dataclasses import dataclass, field
from pathlib import Path

import matplotlib

from idma.report.kit.canvas import Chart


@dataclass(frozen=True)
class Picture:
    number: str  # "1", or "S1" in an appendix
    name: str
    title: str
    caption: str
    wide: bool
    source: str  # an address that holds the SVG
    pdf: bytes
    png: bytes


@dataclass
class Gallery:
    with_png: bool = False
    supplementary: bool = False  # whether the figures that are added now are an appendix's
    pictures: list[Picture] = field(default_factory=list)

    def add(self, chart: Chart) -> Picture:
        figure, prefix = chart.figure, "S" * self.supplementary
        if layout := figure.get_layout_engine():
            layout.execute(figure)
            figure.set_layout_engine(None)  # With one, each file would be drawn twice.
        svg, pdf, png = io.BytesIO(), io.BytesIO(), io.BytesIO()
        figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
        # Journals ask for TrueType in what they typeset, but embedding it takes most of the time.
        with matplotlib.rc_context({"pdf.fonttype": 3 if self.supplementary else 42}):
            figure.savefig(pdf, format="pdf", metadata={"CreationDate": None, "Title": chart.title})
        if self.with_png:
            dpi = 150 if self.supplementary else 300
            figure.savefig(png, format="png", dpi=dpi, pil_kwargs={"compress_level": 3})
        earlier = sum(p.number.startswith("S") == self.supplementary for p in self.pictures)
        picture = Picture(
            number=f"{prefix}{earlier + 1}",
            name=chart.name,
            title=chart.title,
            caption=chart.caption,
            wide=chart.wide,
            source="data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode(),
            pdf=pdf.getvalue(),
            png=png.getvalue(),
        )
        self.pictures.append(picture)
        return picture

    def write(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        for picture in self.pictures:
            (folder / f"{picture.name}.pdf").write_bytes(picture.pdf)

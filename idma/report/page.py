"""The report as one HTML file: each section of the list, drawn from its module and template."""

from dataclasses import dataclass

from idma.report.findings import Findings
from idma.report.kit.frame import Frame
from idma.report.kit.gallery import Gallery, Picture
from idma.report.mediators import links, mediators_of
from idma.report.sections import APPENDIX, MAIN


@dataclass(frozen=True)
class Section:
    name: str
    title: str
    short_title: str  # for the navigation bar, if it is listed there
    in_appendix: bool
    html: str
    content: dict
    pictures: list[Picture]


@dataclass(frozen=True)
class Page:
    title: str
    html: str
    sections: list[Section]
    gallery: Gallery

    def content(self, name: str) -> dict:
        return next(section.content for section in self.sections if section.name == name)


def render(findings: Findings) -> Page:
    names, sections = findings.names, []
    title = findings.config["report"]["title"] or f"From {names.exposure} to {names.outcome}"
    common = {"findings": findings, "summary": findings.summary, "names": names}
    with Frame(links(mediators_of(findings)), "figures", with_png=True) as frame:
        gallery = frame.gallery
        for module in (*MAIN, *APPENDIX):
            if (content := module.content(findings)) is None:
                continue
            name, earlier = module.__name__.rpartition(".")[2], len(gallery.pictures)
            gallery.supplementary = module in APPENDIX
            html = frame.render(f"sections/{name}.html", **common, **content)
            titles = module.TITLE, getattr(module, "SHORT_TITLE", "")
            pictures = gallery.pictures[earlier:]
            sections.append(Section(name, *titles, module in APPENDIX, html, content, pictures))
        html = frame.render("page.html", title=title, sections=sections, **common)
    return Page(title, str(html), sections, gallery)

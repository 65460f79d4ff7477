"""The works that the methods may cite."""

from dataclasses import dataclass

_JASA = "Journal of the American Statistical Association"
_JRSSB = "Journal of the Royal Statistical Society, Series B"


@dataclass(frozen=True)
class Reference:
    authors: str  # as BibTeX has them: "Du, P. and Zhang, X. and others"
    year: int
    title: str
    source: str  # the journal, or what `kind` has in its place
    volume: str = ""
    pages: str = ""
    doi: str = ""
    kind: str = "article"

    @property
    def surnames(self) -> list[str]:
        return [author.partition(",")[0] for author in self.authors.split(" and ")]

    @property
    def in_text(self) -> str:
        first, *others = self.surnames
        is_pair = len(others) == 1 and others != ["others"]
        return f"{first}{f' and {others[0]}' if is_pair else ' et al.' * bool(others)}, {self.year}"

    @property
    def in_full(self) -> str:
        authors = self.authors.replace(" and others", ", et al.").replace(" and ", ", ")
        where = ", ".join(filter(None, [f"{self.source} {self.volume}".strip(), self.pages]))
        doi = f" doi:{self.doi}" if self.doi else ""
        return f"{authors} ({self.year}). {self.title}. {where.replace('--', '–')}.{doi}"

    @property
    def bibtex(self) -> str:
        source = {"article": "journal", "book": "publisher", "inproceedings": "booktitle"}
        fields = {
            "author": self.authors,
            "year": self.year,
            "title": f"{{{self.title}}}",
            source.get(self.kind, "howpublished"): self.source,
            "volume": self.volume,
            "pages": self.pages,
            "doi": self.doi,
        }
        lines = "".join(f"  {name} = {{{value}}},\n" for name, value in fields.items() if value)
        return f"@{self.kind}{{{self.surnames[0].lower()}{self.year},\n{lines}}}\n"


REFERENCES = {
    "idma": Reference(
        "Zhang, Y. and Yuan, Y. and Zhang, Y. and Zhu, Z. and Qu, A.", 2024,
        "Individualized dynamic mediation analysis using latent factor models",
        "arXiv:2405.17591", kind="misc",
    ),
    "m_values": Reference(
        "Du, P. and Zhang, X. and Huang, C.-C. and Jafari, N. and Kibbe, W. A. and Hou, L. and "
        "Lin, S. M.", 2010,
        "Comparison of Beta-value and M-value methods for quantifying methylation levels by "
        "microarray analysis",
        "BMC Bioinformatics", "11", "587", "10.1186/1471-2105-11-587",
    ),
    "cells": Reference(
        "Houseman, E. A. and Accomando, W. P. and Koestler, D. C. and Christensen, B. C. and "
        "Marsit, C. J. and Nelson, H. H. and Wiencke, J. K. and Kelsey, K. T.", 2012,
        "DNA methylation arrays as surrogate measures of cell mixture distribution",
        "BMC Bioinformatics", "13", "86", "10.1186/1471-2105-13-86",
    ),
    "spike_and_slab": Reference(
        "George, E. I. and McCulloch, R. E.", 1993, "Variable selection via Gibbs sampling",
        _JASA, "88", "881--889", "10.1080/01621459.1993.10476353",
    ),
    "posterior_fdr": Reference(
        "Newton, M. A. and Noueiry, A. and Sarkar, D. and Ahlquist, P.", 2004,
        "Detecting differential gene expression with a semiparametric hierarchical mixture method",
        "Biostatistics", "5", "155--176", "10.1093/biostatistics/5.2.155",
    ),
    "fdr": Reference(
        "Benjamini, Y. and Hochberg, Y.", 1995,
        "Controlling the false discovery rate: a practical and powerful approach to multiple "
        "testing",
        _JRSSB, "57", "289--300", "10.1111/j.2517-6161.1995.tb02031.x",
    ),
    "scad": Reference(
        "Fan, J. and Li, R.", 2001,
        "Variable selection via nonconcave penalized likelihood and its oracle properties",
        _JASA, "96", "1348--1360", "10.1198/016214501753382273",
    ),
    "clustered": Reference(
        "Bell, R. M. and McCaffrey, D. F.", 2002,
        "Bias reduction in standard errors for linear regression with multi-stage samples",
        "Survey Methodology", "28", "169--181",
    ),
    "several_mediators": Reference(
        "VanderWeele, T. J. and Vansteelandt, S.", 2014,
        "Mediation analysis with multiple mediators",
        "Epidemiologic Methods", "2", "95--115", "10.1515/em-2012-0010",
    ),
    "interaction": Reference(
        "Valeri, L. and VanderWeele, T. J.", 2013,
        "Mediation analysis allowing for exposure-mediator interactions and causal "
        "interpretation: theoretical assumptions and implementation with SAS and SPSS macros",
        "Psychological Methods", "18", "137--150", "10.1037/a0031034",
    ),
    "cox": Reference(
        "Cox, D. R.", 1972, "Regression models and life-tables",
        _JRSSB, "34", "187--202", "10.1111/j.2517-6161.1972.tb00899.x",
    ),
    "ratio": Reference(
        "Fieller, E. C.", 1954, "Some problems in interval estimation",
        _JRSSB, "16", "175--185", "10.1111/j.2517-6161.1954.tb00159.x",
    ),
    "imputation": Reference(
        "Rubin, D. B.", 1987, "Multiple Imputation for Nonresponse in Surveys",
        "Wiley", doi="10.1002/9780470316696", kind="book",
    ),
    "robustness": Reference(
        "Cinelli, C. and Hazlett, C.", 2020,
        "Making sense of sensitivity: extending omitted variable bias",
        _JRSSB, "82", "39--67", "10.1111/rssb.12348",
    ),
    "agrema": Reference(
        "Lee, H. and Cashin, A. G. and Lamb, S. E. and Hopewell, S. and Vansteelandt, S. and "
        "VanderWeele, T. J. and others", 2021,
        "A guideline for reporting mediation analyses of randomized trials and observational "
        "studies: the AGReMA statement",
        "JAMA", "326", "1045--1056", "10.1001/jama.2021.14075",
    ),
}  # fmt: skip


def cite(key: str) -> str:
    return f"({REFERENCES[key].in_text})"


def cited_in(paragraphs: list[str]) -> list[Reference]:
    text = " ".join(paragraphs)
    cited = [reference for reference in REFERENCES.values() if reference.in_text in text]
    return sorted(cited, key=lambda reference: reference.in_text)

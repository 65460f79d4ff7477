"""agrema.docx: the 25 items of the guideline in our own words, answered where the run can."""

from pathlib import Path

from idma.report.findings import Findings
from idma.report.kit.tables import Table, text
from idma.report.kit.wording import sentences
from idma.report.manuscript.word import Document
from idma.report.page import Page
from idma.report.references import REFERENCES
from idma.report.sections.how_much import detectable_in_brief

YOURS = "[Yours to write.]"


def write(findings: Findings, page: Page, path: Path) -> None:
    document = Document("AGReMA checklist")
    document.paragraph(
        "The items are paraphrased, and the journal may want the guideline's own form: "
        f"{REFERENCES['agrema'].in_full}"
    )
    asked, answers = zip(*items(findings, page), strict=True)
    numbers = range(1, len(asked) + 1)
    columns = [text("Item", numbers), text("What to report", asked), text("This study", answers)]
    document.table(Table("", columns))
    document.save(path)


def items(findings: Findings, page: Page) -> list[tuple[str, str]]:
    names, summary = findings.names, findings.summary
    methods, answer, trust = (page.content(name) for name in ("methods", "answer", "trust"))
    topics, assumptions = methods["topics"], trust["assumptions"].items()
    visits = summary["visits"]
    level = "Exposure, sites and outcome were measured in individuals"
    level += f", at up to {visits} visits." if visits > 1 else ", once."
    if cluster := findings.study.get("cluster"):
        level += f" Subjects were grouped by {names.column(cluster)}."
    said = {
        name: sentences(*page.content(name)["results"]) for name in ("how_much", "through_what")
    }
    return [
        ("Title: say that this is a mediation analysis", YOURS),
        ("Abstract: the aim, methods, results and conclusion of the mediation analysis",
         f"{answer['headline']}. {answer['lead']} {YOURS}"),
        ("Background: why this mechanism is plausible", YOURS),
        ("Objectives: what the analysis set out to learn",
         f"Whether, and through which {names.site}s, {names.exposure} acts on {names.outcome}."),
        ("Registration: where a protocol or plan can be found", YOURS),
        ("Design, and the source of the data", f"{topics['data']} {YOURS}"),
        ("Participants: the population, the setting and who was eligible", YOURS),
        ("Sample size: whether it was calculated beforehand",
         sentences(detectable_in_brief(findings), YOURS)),
        ("The effects of interest",
         f"The total, indirect and direct effects, and that through each mediator, in "
         f"{names.effect_unit}."),
        ("The assumed causal model, as a diagram",
         "Figure 1. The covariates are taken to be common causes."),
        ("The assumptions behind a causal claim",
         " ".join(f"{name}: {words}" for name, words in assumptions)),
        ("Measurement: how and when each variable was measured", f"{topics['variables']} {YOURS}"),
        ("The level at which each was measured: individual or group", level),
        ("Statistical methods, with confounding, missing data and software",
         sentences(topics["total"], topics["search"], topics["effects"])),
        ("Sensitivity analyses: how the assumptions were probed", topics["checks"]),
        ("Ethical approval and consent", YOURS),
        ("Who was analysed, and how many were lost", "Table 1 and the flow diagram."),
        ("Estimates with their uncertainty, for both paths too", sentences(*said.values())),
        ("Results of the sensitivity analyses", sentences(*trust["results"]) or YOURS),
        ("Limitations, and the direction of any bias", sentences(*answer["cautions"], YOURS)),
        ("Interpretation, in the light of size, uncertainty and assumptions", YOURS),
        ("Implications for practice, policy and research", YOURS),
        ("Funding, and the funder's role", YOURS),
        ("Conflicts of interest", YOURS),
        ("Where the data and code can be found",
         f"idma {summary['versions']['idma']}. summary.json has every setting, and each input's "
         f"checksum. {YOURS}"),
    ]  # fmt: skip

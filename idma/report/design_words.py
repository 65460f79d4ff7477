"""What the report says of events, of lags, and of covariates that only one model has."""

from idma.prepare.samples.lags import in_words
from idma.report import events
from idma.report.findings import Findings
from idma.report.kit.wording import listed


def design_sentences(findings: Findings) -> list[str]:
    study, sentences = findings.study, events.design_sentences(findings)
    for path in "mediator", "outcome":
        if names := study.get(f"{path}_covariates"):
            sentences.append(f"The {path} model also adjusts for {listed(names, 12)}.")
    if "lags" in study:
        lags = study["lags"]
        sentences.append(
            f"{in_words(study)}, never across a missed visit. That cost "
            f"{findings.headcount(lags['lost'])} of {lags['arrays']:,} samples."
        )
    return sentences

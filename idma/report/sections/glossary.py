"""The terms that the page cannot do without."""

from idma.model.tuning import FDR_LEVEL
from idma.report.findings import Findings

TITLE = SHORT_TITLE = "Glossary"


def content(findings: Findings) -> dict:
    names = findings.names
    terms = {
        "Mediator": "A site that the exposure changes, and that in turn changes the outcome.",
        "First path, second path": "From the exposure to a site, and from the site to the outcome. "
        "A site responds if it has a first path. A mediator needs both.",
        "Indirect effect": "The part of the total effect that runs through the sites. The tables "
        "call it joint_indirect, since it counts all sites that respond, named or not.",
        "Direct effect": "The rest of the total (joint_direct). It also "
        "holds any mediator too faint to see.",
        "Outcome model": "The regression of the outcome on the exposure, the covariates and the "
        "few sites that explain it best. The tables call those sites selected.",
        "Background": "Variation that many sites share, such as from cell mix or batch. The "
        "tables call the effect through it background_indirect.",
        "95% CI, SE": "The confidence interval is the range of effects that fit the data. If it "
        "holds zero, the direction is open. It spans about two standard errors (SE) either way.",
        "q": "The share of false findings to expect among all that are at least this strong. A "
        f"mediator needs q < {FDR_LEVEL}. A p-value tests one path, uncorrected for the others.",
    }
    if findings.has_probabilities:
        terms["Probability, signal"] = (
            "The chance that a site is a mediator, given the model. Sites that vary too closely "
            "together share that chance. They form one signal, shown as “one of” them."
        )
    if names.scale == "M-value":
        terms["M-value"] = (
            "log2 of methylated over unmethylated, the scale of the analysis. 0 is 50% methylated, "
            "1 is 67% and 2 is 80%."
        )
    if findings.summary["heterogeneous"]:
        terms["Factor, rank"] = (
            "A factor is an estimate of how strongly a person's sites follow the exposure, with "
            "no unit. The rank is the number of factors."
        )
    if findings.outcome_kind != "continuous":
        ratio = "odds" if findings.outcome_kind == "binary" else "hazard"
        terms[names.amount.capitalize()] = (
            f"The log of the {ratio} ratio: 0 is no effect, and 0.1 is about 10% more {ratio}."
        )
    return {"terms": terms}

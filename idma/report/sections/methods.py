"""The methods, written from the settings of the run, as a manuscript would have them."""

import yaml

from idma.analysis.regions import LEAST_CORRELATION
from idma.comparison.holdout.names import METHOD_NAMES
from idma.model.tuning import DIRECTION_LEVEL, FDR_LEVEL
from idma.prepare.samples.lags import in_words
from idma.report.adding_up import risk, share
from idma.report.analysed import FILE
from idma.report.findings import Findings
from idma.report.kit.wording import count, listed, sentences
from idma.report.references import cite, cited_in
from idma.report.sections.fit import KINDS
from idma.text.outcome_words import ONE_OUTCOME, SCALES

TITLE = SHORT_TITLE = "Methods"
_VALUES = {
    "beta": f"Beta values were converted to M-values {cite('m_values')}",
    "percent": f"Methylation percentages were converted to M-values {cite('m_values')}",
    "m": "Values were taken as M-values",
    "intensity": "Intensities were converted to base-2 logarithms",
    "as_is": "Values were taken as given",
}


def content(findings: Findings) -> dict:
    parts = {
        "data": _data(findings),
        "variables": _variables(findings),
        "total": _total(findings),
        "search": _search(findings),
        "effects": _effects(findings),
        "people": _people(findings),
        "checks": _checks(findings),
    }
    topics = {topic: sentences(*said) for topic, said in parts.items()}
    paragraphs = [paragraph for paragraph in topics.values() if paragraph]
    return {
        "topics": topics,
        "paragraphs": paragraphs,
        "calls": findings.summary["calls"],
        "about_calls": _about_calls(findings),
        "references": cited_in(paragraphs),
        "settings": yaml.safe_dump(
            findings.config, sort_keys=False, allow_unicode=True, default_flow_style=None
        ),
    }


def _about_calls(findings: Findings) -> str:
    where = "the manuscript folder" + " of the full version" * (not findings.shows_individuals)
    return (
        "The total effect is the coefficient of exposure in these calls, in Python and R. "
        f"{FILE} in {where} has the rows as they were analysed. The estimate is the same as ours, "
        "and its standard error close."
    )


def _columns(findings: Findings, key: str) -> str:
    columns = [findings.names.column(name) for name in findings.study.get(key) or []]
    return listed(columns, len(columns))


def _data(findings: Findings) -> list[str]:
    summary, study, site = findings.summary, findings.study, findings.names.site
    counts, filters = study["counts"], findings.config["filters"]
    said = [
        f"We analysed {count(summary['samples'], 'sample')} from "
        f"{count(summary['subjects'], 'subject')} at {count(summary['visits'], 'visit')}.",
        f"{_VALUES[study['values']]}.",
        f"Samples could lack at most {100 * filters['sample_missing']:g}% of their values and "
        f"{site}s {100 * filters['site_missing']:g}%; all filters together left "
        f"{summary['mediators']:,} of {count(counts['sites_before'], site)}.",
    ]
    if counts["replicates"]:
        said.append("Technical replicates were averaged.")
    if missing := counts["imputed_share"]:
        said.append(f"Missing values ({100 * missing:.2g}%) were set to the {site}'s mean.")
    if study["cell_types"]:
        said.append(f"Cell fractions were estimated by constrained least squares {cite('cells')}.")
    return said + [
        f"Values of {findings.names.column(join['column'])} were joined by nearest date, with a "
        f"median gap of {join['median_gap_days']:g} days and a longest of {join['max_gap_days']:g}."
        for join in study["joins"]
        if join.get("max_gap_days") is not None
    ]


def _variables(findings: Findings) -> list[str]:
    study, names, covariates = findings.study, findings.names, _columns(findings, "covariates")
    said = [f"The exposure was {names.exposure}, and the outcome {names.outcome}."]
    if findings.outcome_kind != "continuous":
        others, cases = study["outcome_levels"]
        said.append(
            f"The event, that {study['outcome']} was {cases}{f' and not {others}' * bool(others)}, "
            f"occurred in {findings.headcount(study['counts']['events'], 'subject')}."
        )
    if findings.outcome_kind == "survival":
        end = study["event_time"] or "the first diagnosis or the last visit without one"
        said.append(
            f"Subjects were at risk from their first sample until {names.column(end)}, and each "
            "sample's values held until the next."
        )
    said.append(f"We adjusted for {covariates}." if covariates else "")
    if findings.config["model"]["intercept"] and len(findings.visits) > 1:
        said.append("Each visit had its own mean.")
    for path, model in ("mediator", "The sites' models"), ("outcome", "The outcome model"):
        if own := _columns(findings, f"{path}_covariates"):
            said.append(f"{model} alone adjusted for {own}.")
    if lags := study.get("lags"):
        said.append(
            f"{in_words(study)}, never across a missed visit. That cost "
            f"{findings.headcount(lags['lost'])} of {lags['arrays']:,} samples."
        )
    return [*said, ONE_OUTCOME.get(findings.summary.get("one_outcome") or "", "")]


def _total(findings: Findings) -> list[str]:
    summary, study, names = findings.summary, findings.study, findings.names
    model, measure = SCALES[findings.outcome_kind].model, summary.get("measure") or {}
    unit = names.column(study["cluster"]) if study.get("cluster") else "subject"
    if findings.outcome_kind == "survival":
        model += f" {cite('cox')}, with Efron's rule for ties,"
    said = [
        f"The total effect is the exposure's coefficient in a {model} of the outcome on the "
        "exposure and the covariates, without any site."
        if measure
        else f"The total effect is the sum of the direct and indirect effects, from a {model}.",
        f"Standard errors were clustered by {unit}"
        + (f" ({count(summary['clusters'], 'cluster')})" if summary.get("clusters") else "")
        + f", with a correction for small samples {cite('clustered')}. All intervals are 95%.",
    ]
    if measure.get("weighted"):
        said.append(f"The effects were weighted by {names.column(study['weight'])}.")
    if measure.get("dropout"):
        said.append("Later visits were weighted by the inverse probability of having stayed.")
    if (imputations := measure.get("imputations") or 0) > 1:
        said.append(
            f"Missing covariates were imputed {imputations} times, and the effects pooled "
            f"{cite('imputation')}."
        )
    return said


def _search(findings: Findings) -> list[str]:
    summary, site, model = findings.summary, findings.names.site, findings.config["model"]
    said = [
        f"We searched for mediators with idma {summary['versions']['idma']} (seed "
        f"{findings.config['seed']}), which builds on individualized dynamic mediation analysis "
        f"{cite('idma')}."
    ]
    if findings.has_probabilities:
        said += [
            f"Both paths were estimated at every {site} by regression, allowing for background "
            "variation that many sites share.",
            "A mixture model of the first paths, and a regression of the outcome with a "
            f"spike-and-slab prior {cite('spike_and_slab')}, gave each site a "
            "probability of being a mediator, and q-values were computed from these probabilities "
            f"{cite('posterior_fdr')}.",
            "Correlated sites that could not be told apart were reported together, as one signal.",
        ]
    else:
        said += [
            "Both paths were selected together, by group SCAD and a joint penalty on their sizes."
            if model.get("sparsity") == "joint"
            else f"Sites entered the outcome model by group SCAD {cite('scad')} and extended BIC.",
            f"q-values came from the larger of the two paths' p-values {cite('fdr')}.",
        ]
    measure = summary.get("measure") or {}
    if measure.get("weighted") or measure.get("dropout"):
        said.append("The search was not weighted.")
    if (measure.get("imputations") or 0) > 1:
        said.append("In the search, a missing covariate was set to its mean.")
    said.append(f"A mediator needed q < {FDR_LEVEL}.")
    if len(regions := findings["regions"]) and regions["q_value"].notna().any():
        said.append(
            f"Without regard to exposure or outcome, we also joined {site}s at most "
            f"{findings.config['regions']['gap']:,} bp apart whose mean correlation was at least "
            f"{LEAST_CORRELATION} in size into {count(len(regions), 'region')}, and tested the "
            "signed mean of each region's standardised sites as one mediator."
        )
    return said


def _effects(findings: Findings) -> list[str]:
    said = [
        "The effect through a site is the product of its two paths, from one outcome model with "
        f"all selected sites {cite('several_mediators')}.",
        "Its interval takes the selection as given.",
    ]
    if findings.has("joint_indirect"):
        said.append(
            "The indirect effect also counts a score of all other sites that responded to the "
            "exposure, and the direct effect is the rest."
        )
    if findings.has("all_sites_indirect"):
        said.append("A further estimate covers the sites whose response was too faint to see.")
    if findings.has("controlled_direct"):
        said.append(
            f"Natural effects allowed for exposure-mediator interaction {cite('interaction')}."
        )
    if findings.has("risk_total"):
        said.append(
            f"Differences in {risk(findings)} average the model's predictions over the subjects, "
            "and have delta-method intervals."
        )
    if share(findings):
        said.append(f"The proportion mediated has the interval of a ratio {cite('ratio')}.")
    if len(findings["hypotheses"]):
        said.append(
            "Each hypothesis named beforehand was estimated by itself, with q-values over those "
            f"of its kind {cite('fdr')}."
        )
    return said


def _people(findings: Findings) -> list[str]:
    summary, model = findings.summary, findings.config["model"]
    given = "chosen from the data" if model["rank"] == "auto" else "fixed in advance"
    factors = f"{count(summary['rank'], 'factor')} ({given})"
    said = [
        "To let effects differ between people, a subject's first paths were modelled as loadings "
        "times latent factors.",
        f"We used the published estimator, with {factors}."
        if summary["method"] == "published"
        else f"The mixed model chosen by BIC had {KINDS[summary['kind']]}, with {factors}.",
    ]
    if model.get("dynamics") == "tensor":
        said.append("The first paths formed a CP tensor over subjects, visits and mediators.")
    elif summary["kind"] == "individual" and summary["visits"] > 1:
        order = "first" if model["differences"] == 1 else "second"
        said.append(
            f"A SCAD penalty fused the {order} differences of each subject's factors."
            if summary["method"] == "published"
            else "Each subject's factors followed a random walk over the visits."
        )
    if shuffles := (~findings["permutation"]["observed"]).sum():
        said.append(
            f"Individual effects also had to pass a test that shuffled the subjects' exposure "
            f"histories {shuffles:,} times."
        )
    if summary.get("lasting") is not None:
        said.append(
            "Differences were called lasting if a subject's response at one visit showed again at "
            "another."
        )
    if groups := summary["subgroups"]:
        automatic = findings.config["subgroups"]["clusters"] == "auto"
        how = "widest mean silhouette, if there was a gap between groups" if automatic else "fixed"
        said.append(f"Subgroups came from K-means on the factors, with k = {groups} ({how}).")
    if len(moderators := findings["moderators"]):
        said.append(
            "Differences by covariate and by visit were tested as interactions, one at a time, "
            f"with q-values over all {count(len(moderators), 'test')} {cite('fdr')}."
        )
    return said


def _checks(findings: Findings) -> list[str]:
    checks = {
        "robustness": "Sensitivity to confounding of a mediator and the outcome is given as the "
        f"robustness value {cite('robustness')}.",
        "p_given_outcome": "A mediator was marked as possibly reversed if it no longer followed "
        f"the exposure given the outcome (p ≥ {DIRECTION_LEVEL}).",
        "within_effect": "Effects within people came from regressions with a mean per subject.",
        "pace": "Each mediator was tested again with every subject's own trend removed.",
    }
    made = findings["checks"].dropna(axis=1, how="all")
    said = [sentence for column, sentence in checks.items() if column in made]
    compared = findings["comparison"].dropna(subset="pmse_y")
    rivals = [METHOD_NAMES[key] for key in compared["method"].unique() if key != "no_mediators"]
    if rivals:
        said.append(
            f"We compared {listed(rivals)} with a model without mediators over "
            f"{count(compared['splits'].max(), 'random 80/20 split')}, learning every step from "
            "the training subjects alone."
        )
    return [*said, f"A checklist of the AGReMA guideline {cite('agrema')} accompanies the results."]

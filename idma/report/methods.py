"""A methods section for a manuscript, written from the settings of the run."""

from idma.comparison.holdout.names import METHOD_NAMES
from idma.model.tuning import DIRECTION_LEVEL, FDR_LEVEL
from idma.report import events, regions
from idma.report.design_words import design_sentences
from idma.report.findings import Findings
from idma.report.kit.wording import count, listed

_VALUES = {
    "beta": "Beta values were converted to M-values",
    "percent": "Methylation percentages were converted to M-values",
    "m": "Values were taken as M-values",
    "intensity": "Intensities were converted to base-2 logarithms",
    "as_is": "Values were taken as given",
}
_KINDS = {
    "common": "one effect for all subjects and visits",
    "visit": "effects that vary by visit only",
    "individual": "individual effects",
}


def methods(findings: Findings) -> list[str]:
    parts = (
        _data(findings),
        _model(findings),
        _inference(findings) + regions.methods_sentences(findings),
        _follow_up(findings),
    )
    return [" ".join(sentences) for sentences in parts if sentences]


def _data(findings: Findings) -> list[str]:
    summary, study, site = findings.summary, findings.study, findings.names.site
    counts, filters = study["counts"], findings.config["filters"]
    sentences = [
        f"We analysed {count(summary['samples'], 'sample')} from "
        f"{count(summary['subjects'], 'subject')} at {count(summary['visits'], 'visit')}.",
        f"{_VALUES[study['values']]}.",
        f"Samples could lack at most {100 * filters['sample_missing']:g}% of their values and "
        f"{site}s {100 * filters['site_missing']:g}%; all filters together left "
        f"{summary['mediators']:,} of {count(counts['sites_before'], site)}.",
    ]
    if counts["replicates"]:
        sentences.append("Technical replicates were averaged.")
    if counts["imputed_share"]:
        sentences.append(
            f"Missing values ({100 * counts['imputed_share']:.2g}%) were set to the {site}'s mean."
        )
    if study["cell_types"]:
        sentences.append("Cell fractions were estimated by constrained least squares.")
    sentences += [
        f"Values of {join['column']} were joined by nearest date, with a median gap of "
        f"{join['median_gap_days']:g} days and a longest of {join['max_gap_days']:g}."
        for join in study["joins"]
        if join.get("max_gap_days") is not None
    ]
    return sentences + design_sentences(findings)


def _model(findings: Findings) -> list[str]:
    summary, names, model = findings.summary, findings.names, findings.config["model"]
    adjusted = ["visit"] * (model["intercept"] and summary["visits"] > 1) + names.covariates
    sentences = [
        f"We fitted the individualized dynamic mediation model of Zhang, Yuan, Zhang, Zhu and Qu "
        f"with idma {summary['versions']['idma']} (seed {findings.config['seed']}), taking "
        f"{names.exposure} as the exposure and {names.outcome} as the outcome"
        + (f" and adjusting for {listed(adjusted, len(adjusted))}." if adjusted else "."),
        "In this model, a subject's effects are loadings times a few latent factors.",
    ]
    given = "chosen from the data" if model["rank"] == "auto" else "fixed in advance"
    if summary["method"] == "published":
        sentences.append(
            f"We used the published estimator, with a nuclear-norm start and "
            f"{count(summary['rank'], 'factor')} ({given})."
        )
    else:
        sentences.append(
            "We used the adjusted estimator, a mixed model that separates the response to the "
            "exposure from background components and from stable differences between people. The "
            f"model chosen by BIC and a permutation test had {_KINDS[summary['kind']]}, with "
            f"{count(summary['rank'], 'factor')} ({given})."
        )
    if model.get("dynamics") == "tensor":
        sentences.append("The first paths formed a CP tensor over subjects, visits and mediators.")
    elif summary["kind"] == "individual" and summary["visits"] > 1:
        order = "first" if model["differences"] == 1 else "second"
        sentences.append(
            f"A SCAD penalty fused the {order} differences of each subject's factors."
            if summary["method"] == "published"
            else "Each subject's factors followed a random walk, and were taken as posterior means."
        )
    sentences.append(
        "Both paths were selected together, by group SCAD and a joint penalty on their sizes."
        if model.get("sparsity") == "joint"
        else f"{names.site_title}s entered the outcome model by group SCAD and extended BIC."
    )
    if _tests_responders(findings) and summary["kind"] != "common":
        sentences.append(
            f"The data chose whether the paths from the {names.site}s to the outcome, and the "
            "direct effect, were constant or followed the factors."
        )
    return sentences


def _tests_responders(findings: Findings) -> bool:
    return findings.summary["method"] == "adjusted" and findings.has_joint


def _q_values(findings: Findings) -> list[str]:
    site = findings.names.site
    if not _tests_responders(findings):
        return [
            f"A {site}'s p-value is the larger of its two paths', or 1 if it was not selected.",
            f"We computed Benjamini-Hochberg q-values over all "
            f"{count(findings.summary['mediators'], site)} (mediators: q < {FDR_LEVEL}).",
        ]
    return [
        f"Every {site} that responded to the exposure (Benjamini-Hochberg q < {FDR_LEVEL}) had its "
        f"path to the outcome tested, given the selected {site}s and shared background.",
        f"Among these, q-values came from the larger of the two paths' p-values by a weighted, "
        f"two-stage Benjamini-Hochberg procedure (mediators: q < {FDR_LEVEL}), with more weight "
        f"on strong responses and on {site}s correlated with a selected one.",
        f"Selected {site}s with a doubtful response were corrected as a family of their own, at "
        "half that rate, and a response had to stand out from that of the background.",
    ]


def _inference(findings: Findings) -> list[str]:
    site = findings.names.site
    sentences = events.method_sentences(findings) + _q_values(findings)
    if findings.has_joint:
        sentences.append(
            f"The joint indirect effect added to the outcome model one score of all other "
            f"responding {site}s, so that it does not rest on the selection. Its 95% interval is "
            "clustered by subject, with Bell and McCaffrey's degrees of freedom, and spans the "
            "readings with and without what passes through shared background."
        )
    sentences.append(
        f"Effects through selected {site}s have 95% delta-method intervals that take the selection "
        "and the model as given."
    )
    shuffles = (~findings.permutation["observed"]).sum()
    if shuffles:
        sentences.append(
            f"Individual effects were tested by shuffling exposure histories between subjects "
            f"{shuffles:,} times."
        )
    return sentences


def _checks(findings: Findings) -> list[str]:
    sentences = {
        "robustness": "Sensitivity to confounding of a mediator and the outcome is given as "
        "Cinelli and Hazlett's robustness value, from their partial correlation.",
        "p_given_outcome": "A mediator was marked as possibly reversed if it no longer followed "
        f"the exposure given the outcome (p ≥ {DIRECTION_LEVEL}).",
        "within_effect": "Effects within people came from regressions with a mean per subject.",
    }
    filled = findings.checks.dropna(axis=1, how="all")
    said = [sentence for column, sentence in sentences.items() if column in filled]
    if len(findings.moderators):
        said.append(
            "Differences by covariate and by visit were tested as interactions, one at a time, "
            "with subject-clustered errors and Benjamini-Hochberg q-values over all "
            f"{count(len(findings.moderators), 'test')}."
        )
    return said


def _follow_up(findings: Findings) -> list[str]:
    sentences, groups = _checks(findings), findings.subgroups
    automatic = findings.config["subgroups"]["clusters"] == "auto"
    if groups is not None and groups.count == 1 and automatic:
        sentences.append("K-means on the factors found no groups with a gap between them.")
    elif groups is not None:
        sentences.append(
            f"Subgroups came from K-means on the factors at each visit, with k = "
            f"{groups.count} ({'widest mean silhouette' if automatic else 'fixed'}), "
            "and were compared by descriptive Z-tests of regression slopes with subject-clustered "
            "standard errors."
        )
    compared = findings.comparison.dropna(subset="pmse_y")
    rivals = [METHOD_NAMES[key] for key in compared["method"].unique() if key != "no_mediators"]
    if rivals:
        sentences.append(
            f"We compared {listed(rivals, len(rivals))} with a model without mediators over "
            f"{count(compared['splits'].max(), 'random 80/20 split')} by subject, learning "
            "imputation, scaling, screening and rank from the training subjects alone."
        )
    return sentences

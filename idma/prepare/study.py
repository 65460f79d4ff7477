"""From imported matrices and the study's tables to a panel on disk."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from idma.data.clusters import Clusters
from idma.data.one_outcome import one_outcome
from idma.data.panel import Panel
from idma.data.sites import Sites
from idma.errors import InputError
from idma.prepare.quality.groups import warn_of_batch, warn_of_numbered_groups
from idma.prepare.quality.outliers import warn_of_outlying_arrays
from idma.prepare.quality.replicates import warn_of_tissues, warn_of_unlike_replicates
from idma.prepare.quality.summaries import quality_tables
from idma.prepare.quality.swaps import warn_of_swaps
from idma.prepare.samples import coding, doubts, events, sampling
from idma.prepare.samples.rows import SampleRows, average_replicates, read_design, without_unpaired
from idma.prepare.samples.table import read_table
from idma.prepare.sites.annotate import annotate
from idma.prepare.sites.arrays import Arrays
from idma.prepare.sites.cell_types import estimate_fractions
from idma.prepare.sites.filters import Visits, listed_sites, store_sites, survey
from idma.read.formats.sheet import Reading
from idma.read.ids import mostly_probes
from idma.read.matrix.joining import holds_p_values
from idma.read.matrix.stored import Matrix
from idma.read.samples import SampleTable
from idma.settings.schema import covariate_names
from idma.store.prepared import VALUES
from idma.store.site_file import SiteFile
from idma.text.notes import Notes, Problems


@dataclass(frozen=True)
class Prepared:
    panel: Panel
    study: dict
    tables: dict[str, pd.DataFrame]
    design: SampleRows
    arrays: Arrays


def prepare_study(
    matrices: list[Matrix],
    config: dict,
    reading: Reading,
    folder: Path,
    find_swaps: bool = True,
    lender: Path | None = None,
) -> Prepared:
    """Writes the panel's sites into `folder`, and returns the rest."""
    notes, problems, columns = reading.notes, Problems(), config["columns"]
    table = read_table(config["samples"], config, reading)
    with problems.gather():
        design = read_design(table, config, reading)
    with problems.gather():
        arrays = Arrays(matrices, config["values"], notes, phenotype_names(table, config, matrices))
        annotation = annotate(config["annotation"], arrays, reading)
        candidates = listed_sites(arrays, annotation, config["filters"], reading)
    problems.raise_any()

    for matrix in filter(holds_p_values, matrices if arrays.kinds[0] == "beta" else []):
        notes.warn(  # No refusal, as a panel of promoters is hardly methylated either.
            f"{Path(matrix.files[0]).name} is read as beta values, but most are close to 0, as "
            "detection p-values are. Check that `methylation` names the beta values."
        )
    design = without_unpaired(in_matrix(design, arrays, notes), notes)
    design.require_subjects(notes)
    missing, deviations, in_block = survey(arrays, positions(design, arrays), notes)
    candidates = candidates[~in_block[candidates]]
    design = without_sparse(design, missing, config["filters"], notes)
    design.require_subjects(notes)
    samples = positions(design, arrays)
    compared = warn_of_swaps(arrays, samples, design.rows, deviations, notes) if find_swaps else 0
    design = _with_batches(design, arrays, columns, notes)
    design, cell_types = with_fractions(design, arrays, config, reading)
    used = [columns["exposure"], columns["outcome"], *covariate_names(columns)]
    warn_of_tissues(table.frame, design.rows, used, notes)
    warn_of_unlike_replicates(arrays, samples, design.rows, notes)
    design, starts = average_replicates(design, bool(columns["visit"]), notes)
    for name, values in _variables(design, columns):
        doubts.warn_of_odd_values(values, design.rows["sample"], name, notes)
    doubts.warn_of_thin_visits(design.rows["visit"], notes)
    warn_of_numbered_groups(design.rows, design.covariates, notes)

    visits = Visits(arrays, candidates, samples, starts)
    kept, imputed = store_sites(visits, folder / VALUES, config["filters"], notes, lender)
    terms, paths = _coding(design, cell_types, columns, notes)
    sites = SiteFile(folder / VALUES, (len(starts), len(kept)))
    panel = to_panel(design, terms, sites, pd.Index(arrays.sites.iloc[kept]).rename(None))
    panel = replace(panel, covariate_paths=paths)
    warn_of_outlying_arrays(panel, design.rows["sample"], notes)
    counts = {
        "subjects": len(panel.subjects),
        "visits": len(panel.visits),
        "samples": len(starts),
        "mediators": len(kept),
        "samples_before": len(table.ids),
        "sites_before": arrays.sites_before,
        "replicates": len(samples) - len(starts),
        "imputed_share": imputed,
        "imputed_rows": int(design.covariates.isna().any(axis=1).sum()),
        "imputations": 0 if panel.imputations is None else len(design.completed),
        **events.counts(panel, config["outcome"]["kind"]),
        "clusters": Clusters.of(panel).count,
        "genotype_sites": compared,
    }
    study = _description(design, arrays, config, notes) | {"one_outcome": one_outcome(panel)}
    study |= {"cell_types": cell_types, "counts": counts, "coding": terms}
    tables = _tables(design, panel, columns) | {"excluded": notes.excluded()}
    return Prepared(panel, study, tables | {"annotation": annotation.iloc[kept]}, design, arrays)


def positions(design: SampleRows, arrays: Arrays) -> np.ndarray:
    return arrays.samples.get_indexer(design.rows["sample"])


def in_matrix(design: SampleRows, arrays: Arrays, notes: Notes) -> SampleRows:
    absent = positions(design, arrays) < 0
    if absent.any():
        notes.warn(
            f"The matrix lacks {absent.sum():,} of the sample table's {len(absent):,} arrays."
        )
    design = design.without(absent, "not in the matrix", notes)
    blank = design.rows["sample"].isin(arrays.blank)
    return design.without(blank, "the same value at every site", notes)


def without_sparse(
    design: SampleRows, missing: np.ndarray, filters: dict, notes: Notes
) -> SampleRows:
    most = filters["sample_missing"]
    if (missing > most).all():
        raise InputError(
            f"Every sample has over {most:.0%} of sites missing. Raise `filters.sample_missing`, "
            "or loosen what makes values missing: `reading.detection_p` or `reading.min_depth`."
        )
    return design.without(missing > most, f"over {most:.0%} of sites missing", notes)


def with_fractions(
    design: SampleRows, arrays: Arrays, config: dict, reading: Reading
) -> tuple[SampleRows, list[str]]:
    """With the cell fractions among the covariates, and their names there."""
    if not config["cell_reference"]:
        return design, []
    found = estimate_fractions(arrays, positions(design, arrays), config["cell_reference"], reading)
    found = found.set_axis(design.rows.index).add_suffix(" fraction")
    for name in found.columns.intersection(design.covariates.columns):
        raise InputError(f"`cell_reference` gives {name!r}. Remove it from `columns.covariates`.")
    return replace(design, covariates=design.covariates.join(found)), list(found)


def to_panel(design: SampleRows, terms: list[list], sites: Sites, mediators: pd.Index) -> Panel:
    rows = design.rows
    subject, subjects = pd.factorize(rows["subject"])
    visits = rows["visit"].cat.remove_unused_categories().cat
    given, names = coding.apply_coding(design.covariates, terms)
    tables = [design.covariates.assign(**table) for table in design.completed]
    sets = np.array([coding.apply_coding(table, terms)[0] for table in tables] or [given])
    covariates = pd.DataFrame(np.where(np.isnan(given), sets.mean(axis=0), given))
    concurrent = rows.filter(like="_concurrent")
    spans, outcome = events.spans_of(rows, subject)
    return Panel(
        subject=subject,
        visit=visits.codes.to_numpy(int),
        exposure=rows["exposure"].to_numpy(float),
        outcome=outcome,
        spans=spans,
        covariates=covariates.fillna(covariates.mean()).to_numpy(float, copy=True),
        imputations=sets if np.isnan(given).any() else None,
        sites=sites,
        subjects=subjects,
        visits=visits.categories,
        mediators=mediators,
        covariate_names=names,
        concurrent=concurrent.to_numpy(float) if concurrent.size else None,
        outcome_lag=design.facts.get("lags", {}).get("outcome", 0),
        **sampling.of_subjects(rows),
    )


def phenotype_names(table: SampleTable, config: dict, matrices: list[Matrix]) -> list[str]:
    """Names that are no sites, though a matrix with samples in rows may have such columns."""
    columns = config["columns"]
    names = [name for role, name in columns.items() if isinstance(name, str) and role != "site"]
    is_one_file = any(
        Path(matrix.files[0]).resolve() == table.frame.sheet.path.resolve() for matrix in matrices
    )
    others = [] if is_one_file or mostly_probes(table.frame.names) else table.frame.names
    names += covariate_names(columns)
    # The table may repeat the whole matrix, as it often does cell fractions.
    repeats_it = any(matrix.sites.isin(["", *names, *others]).all() for matrix in matrices)
    return names if repeats_it else [*names, *others]


def _with_batches(design: SampleRows, arrays: Arrays, columns: dict, notes: Notes) -> SampleRows:
    """Warns where a batch follows the design. Without a batch column, each file is a batch."""
    rows, name = design.rows, design.facts["batch"]
    numbers = {file: f"file {n}" for n, file in enumerate(pd.unique(arrays.sources), 1)}
    files = pd.Series(arrays.sources[positions(design, arrays)], rows.index).map(numbers)
    warn_of_batch(design, files, "matrix file", columns, notes)
    if name:
        warn_of_batch(design, rows["batch"], name, columns, notes)
    if name or files.nunique() == 1:
        return design
    facts = design.facts | {"batch": "matrix file"}
    return replace(design, rows=rows.assign(batch=files), facts=facts)


def _coding(
    design: SampleRows, cell_types: list[str], columns: dict, notes: Notes
) -> tuple[list[list], np.ndarray | None]:
    rows, covariates = design.rows, design.covariates
    if cell_types:  # The fractions sum to one, so the largest is their reference.
        covariates = covariates.drop(columns=covariates[cell_types].mean().idxmax())
    own = {path: columns[f"{path}_covariates"] for path in ("mediator", "outcome")}
    return coding.learn_by_path(covariates, own, rows, notes)


def _description(design: SampleRows, arrays: Arrays, config: dict, notes: Notes) -> dict:
    covariates = design.covariates
    own = {key: config["columns"][key] for key in ("mediator_covariates", "outcome_covariates")}
    of_one_model = [name for names in own.values() for name in names]
    return {
        "exposure": config["columns"]["exposure"],
        "exposure_transform": config["exposure"]["transform"],
        "exposure_binary": bool(design.rows["exposure"].isin([0, 1]).all()),
        "unexposed": config["exposure"]["unexposed"],
        "outcome": config["columns"]["outcome"],
        **{role: config["columns"][role] for role in sampling.ROLES},
        "outcome_kind": config["outcome"]["kind"],
        "horizon": config["outcome"]["horizon"],
        "outcome_transform": config["outcome"]["transform"],
        "covariates": [own_name(name) for name in covariates if name not in of_one_model],
        **own,
        "levels": {n: sorted(set(v.dropna())) for n, v in covariates.items() if coding.is_text(v)},
        "values": arrays.kinds[0],
        "mediator_scale": arrays.scale,
        **design.facts,
        "warnings": notes.warnings,
        "private_warnings": notes.private_warnings,
    }


def _tables(design: SampleRows, panel: Panel, columns: dict) -> dict[str, pd.DataFrame]:
    rows = design.rows.astype({"visit": "str"})
    own = rows[["subject", "visit", "sample", "exposure", "outcome"]]
    batch = design.facts["batch"]
    tested = [(batch, rows["batch"]), ("visit", rows["visit"])]
    tested += [(name, values) for name, values in _variables(design, columns) if name != batch]
    samples = own.join(design.covariates.rename(columns=own_name))
    return {"samples": samples} | quality_tables(panel, rows["batch"], tested)


def _variables(design: SampleRows, columns: dict) -> list[tuple[str, pd.Series]]:
    roles = [(columns[role], design.rows[role]) for role in ("exposure", "outcome")]
    return roles + [(own_name(name), values) for name, values in design.covariates.items()]


def own_name(covariate: str) -> str:
    taken = covariate in ("subject", "visit", "sample", "exposure", "outcome")
    return f"{covariate} (covariate)" if taken else covariate

"""From the sample table and its phenotypes to one row for each array that can be analysed."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from idma.errors import InputError
from idma.labels import natural_key
from idma.notes import Notes, Problems, counted, examples
from idma.prepare.samples import coding
from idma.prepare.samples.phenotypes import Phenotypes
from idma.prepare.samples.visits import assign_visits, one_spelling
from idma.read.formats.sheet import Reading
from idma.read.ids import fold, number_key
from idma.read.samples import SampleTable
from idma.read.table import first_named

_BATCH_NAMES = ["sampleplate", "platenumber", "plate", "batch"]
_MANY_DROPPED = 0.2


@dataclass(frozen=True)
class SampleRows:
    """`rows` has sample, subject, visit, exposure, outcome and batch; `covariates` is beside it."""

    rows: pd.DataFrame
    covariates: pd.DataFrame
    facts: dict  # how the columns were read, for study.json
    sources: dict[str, str]  # where the samples, the exposure and the outcome came from

    def without(self, dropped: pd.Series | np.ndarray, reason: str, notes: Notes) -> "SampleRows":
        notes.exclude("sample", self.rows["sample"][dropped], reason)
        return replace(self, rows=self.rows[~dropped], covariates=self.covariates[~dropped])


def read_design(
    table: SampleTable, config: dict, reading: Reading, study: dict | None = None
) -> SampleRows:
    """The arrays that have all they need, sorted. With `study`, they are its new people."""
    columns, notes, problems = config["columns"], reading.notes, Problems()
    phenotypes = Phenotypes(table, config, reading)
    rows = pd.DataFrame({"sample": table.ids, "subject": table.ids})
    facts: dict = {"joins": phenotypes.joins}
    with problems.gather():
        rows["subject"] = _subjects(phenotypes, notes)
    with problems.gather():
        column = phenotypes.own("visit") if columns["visit"] else None
        settings = config["visits"]
        if study and study["visits_by"] != "bins":
            settings = settings | {"by": study["visits_by"]}
        rows["visit"], facts["visits_by"] = assign_visits(column, rows["subject"], settings, notes)
    with problems.gather():
        rows["exposure"], facts["exposed"] = _exposure(phenotypes, study)
    with problems.gather():
        rows["outcome"], facts["outcome_levels"] = _outcome(phenotypes, study)
    with problems.gather():
        rows["batch"], facts["batch"] = (np.nan, None) if study else _batch(phenotypes)
    covariates = pd.DataFrame(index=rows.index)
    for name in columns["covariates"]:
        with problems.gather():
            covariates[name] = _covariate(phenotypes, name, study)
    problems.raise_any()
    sources = {role: phenotypes.source(columns[role]) for role in ("exposure", "outcome")}
    design = SampleRows(rows, covariates, facts, sources | {"samples": str(table.frame.sheet.path)})
    return _sorted(_complete(design, columns, notes))


def average_replicates(
    design: SampleRows, has_visits: bool, notes: Notes
) -> tuple[SampleRows, np.ndarray]:
    """One row for each subject and visit, and where each one's arrays begin in `design`."""
    rows = design.rows
    first = ~rows.duplicated(["subject", "visit"]).to_numpy()
    if first.all():
        return design, np.arange(len(rows))
    group = np.cumsum(first)
    repeated = rows["subject"][~first].unique()
    if not has_visits and len(repeated) > rows["subject"].nunique() / 4:
        raise InputError(
            f"{design.sources['samples']}: subjects such as {examples(repeated)} have several "
            "arrays. Name the column of visits in `columns.visit`."
        )
    notes.warn(
        f"{counted(len(set(group[~first])), 'visit')} had more than one array. These were "
        "averaged as technical replicates."
    )
    measured = pd.concat(
        [rows[["exposure", "outcome"]], design.covariates], axis=1, ignore_index=True
    )
    differ = (measured.groupby(group).nunique() > 1).any(axis=1).to_numpy()
    if differ.any():
        subjects = rows["subject"][first][differ].unique()
        notes.warn(
            f"At {counted(int(differ.sum()), 'visit')}, the arrays differ in exposure, outcome or "
            "covariates. Numbers were averaged. Check that they belong to one visit.",
            f"Replicates differ for subjects {examples(subjects, 20)}.",
        )
    merged = _merged(rows, group)
    merged["sample"] = rows["sample"].groupby(group).agg(";".join)
    averaged = replace(design, rows=merged, covariates=_merged(design.covariates, group))
    return averaged, np.flatnonzero(first)


def _subjects(phenotypes: Phenotypes, notes: Notes) -> pd.Series:
    subjects = phenotypes.own("subject").text()
    distinct = pd.Series(sorted(subjects.dropna().unique()), dtype="str")
    alike = distinct[distinct.map(number_key).duplicated(keep=False)]
    if len(alike):
        notes.warn(
            "Some subject ids differ only in case or leading zeros. They count as two people.",
            f"These subject ids are nearly the same: {examples(alike, 20)}.",
        )
    return subjects


def _exposure(phenotypes: Phenotypes, study: dict | None) -> tuple[pd.Series, list[str]]:
    name, settings = phenotypes.config["columns"]["exposure"], phenotypes.config["exposure"]
    values = phenotypes.values(name, "columns.exposure")
    coding.warn_of_codes(values, name, phenotypes.reading.notes)
    exposure = coding.code_exposure(values, settings, phenotypes.source(name), bool(study))
    exposed = coding.exposed_levels(values, exposure)
    coding.warn_of_levels(values, name, phenotypes.reading.notes)
    if study:
        _refuse_new_levels(exposed, study["exposed"], phenotypes.source(name))
    return exposure, exposed


def _outcome(phenotypes: Phenotypes, study: dict | None) -> tuple[pd.Series, list[str] | None]:
    name, settings = phenotypes.config["columns"]["outcome"], phenotypes.config["outcome"]
    if study and not phenotypes.has(name):
        return pd.Series(np.nan, phenotypes.table.ids.index), None
    values = phenotypes.values(name, "columns.outcome")
    coding.warn_of_codes(values, name, phenotypes.reading.notes)
    levels = study["outcome_levels"] if study else None
    return coding.code_outcome(values, settings, phenotypes.source(name), levels)


def _batch(phenotypes: Phenotypes) -> tuple[pd.Series | float, str | None]:
    name, names = phenotypes.config["columns"]["batch"], phenotypes.table.frame.names
    if name is None and (usual := first_named(names, _BATCH_NAMES)) is not None:
        name = names[usual]
    if name is None:
        return np.nan, None
    batches = one_spelling(phenotypes.values(name, "columns.batch", as_text=True))
    return batches, name if batches.notna().any() else None


def _covariate(phenotypes: Phenotypes, name: str, study: dict | None) -> pd.Series:
    # A plate's number is a name, not an amount.
    is_batch = fold(name) == fold(phenotypes.config["columns"]["batch"] or "")
    levels = study["levels"].get(name) if study else None
    values = phenotypes.values(name, "columns.covariates", as_text=is_batch or bool(levels))
    coding.warn_of_codes(values, name, phenotypes.reading.notes)
    if not coding.is_text(values):
        return values
    if not (is_batch or study):
        coding.refuse_numbers_as_levels(values, phenotypes.source(name))
        coding.warn_of_levels(values, name, phenotypes.reading.notes)
    if study:
        _refuse_new_levels(values.dropna().unique(), levels or [], phenotypes.source(name))
    return one_spelling(values)


def _refuse_new_levels(found: list[str], known: list[str], where: str) -> None:
    if new := sorted(level for level in found if fold(level) not in map(fold, known)):
        raise InputError(
            f"{where} has {examples(new)}, which the fitted study did not. Recode or remove "
            "those rows."
        )


def _complete(design: SampleRows, columns: dict, notes: Notes) -> SampleRows:
    """Without the arrays that lack a subject, a visit, the exposure or a covariate."""
    is_binned = design.facts["visits_by"] == "bins"
    reasons = {
        "subject": "no subject",
        "visit": "no time within `visits.bins`" if is_binned else "no visit",
        "exposure": f"no exposure ({columns['exposure']})",
    }
    gaps = {reason: design.rows[role].isna() for role, reason in reasons.items()}
    gaps |= {f"no covariate {name}": values.isna() for name, values in design.covariates.items()}
    total = len(design.rows)
    for reason, lacking in gaps.items():
        lacking = lacking[design.rows.index]
        if lacking.sum() > _MANY_DROPPED * total:
            notes.warn(
                f"{lacking.sum():,} of {total:,} arrays have {reason}, and were dropped. If a "
                "value stands only in a subject's first row, repeat it in the others."
            )
        design = design.without(lacking, reason, notes)
    return design


def _sorted(design: SampleRows) -> SampleRows:
    subjects = sorted(design.rows["subject"].unique(), key=lambda name: (natural_key(name), name))
    rows = design.rows.assign(subject=pd.Categorical(design.rows["subject"], subjects))
    rows = rows.sort_values(["subject", "visit", "sample"]).astype({"subject": "str"})
    return replace(design, rows=rows, covariates=design.covariates.loc[rows.index])


def _merged(table: pd.DataFrame, group: np.ndarray) -> pd.DataFrame:
    merged = table.groupby(group).first()
    numbers = table.select_dtypes("number").columns
    merged[numbers] = table[numbers].groupby(group).mean()
    return merged

"""From the sample table and its phenotypes to one row for each array that can be analysed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from idma.data.limits import MIN_SUBJECTS
from idma.errors import InputError
from idma.prepare.samples import coding, events, lags, sampling, subjects, variables
from idma.prepare.samples.phenotypes import Phenotypes
from idma.prepare.samples.timeline import with_other_visits
from idma.prepare.samples.visits import assign_visits
from idma.read.formats.sheet import Reading
from idma.read.ids import name_key
from idma.read.imputations import IMPUTATION_NAMES
from idma.read.samples import SampleTable
from idma.read.table import Column
from idma.settings.schema import covariate_names
from idma.text.labels import natural_key
from idma.text.notes import Notes, Problems, counted, examples

_MANY_DROPPED = 0.2
_REPEAT = "If a value stands only in a subject's first row, repeat it in the others."


@dataclass(frozen=True)
class SampleRows:
    """`rows` has sample, subject, visit, exposure, outcome and batch; `covariates` is beside it.

    `exposure_read` and `outcome_read` are those two as the tables have them.
    """

    rows: pd.DataFrame
    covariates: pd.DataFrame
    facts: dict  # how the columns were read, for study.json
    sources: dict[str, str]  # where the samples, the exposure and the outcome came from
    completed: Sequence[pd.DataFrame] = ()  # the covariates in each of the user's imputations

    def without(self, dropped: pd.Series | np.ndarray, reason: str, notes: Notes) -> "SampleRows":
        notes.exclude("sample", self.rows["sample"][dropped], reason)
        return replace(self, rows=self.rows[~dropped], covariates=self.covariates[~dropped])

    def require_subjects(self, notes: Notes) -> None:
        """Stops early, and with the reasons, where the filters leave too few."""
        if (count := self.rows["subject"].nunique()) < MIN_SUBJECTS:
            causes = "".join(f" {text}" for text in notes.warnings if "were not joined" in text)
            raise InputError(
                f"{self.sources['samples']} leaves {counted(count, 'subject')} to analyse, and at "
                f"least {MIN_SUBJECTS} are needed."
                + (notes.losses("sample") + causes or " Check `columns.subject`.")
            )


def read_design(
    table: SampleTable, config: dict, reading: Reading, study: dict | None = None
) -> SampleRows:
    """The arrays that have all they need, sorted. With `study`, they are its new people."""
    columns, notes, problems = config["columns"], reading.notes, Problems()
    phenotypes = _kept(Phenotypes(table, config, reading, are_new=bool(study)))
    table = phenotypes.table
    lagged = lags.lagged_roles(config, bool(study))
    timeline = with_other_visits(phenotypes, [columns[role] for role in lagged])
    is_survival = config["outcome"]["kind"] == "survival"
    # An event may be recorded at a visit without an array.
    followed = with_other_visits(phenotypes, [columns["outcome"]] * (is_survival and not study))
    rows = pd.DataFrame({"sample": timeline.table.ids, "subject": timeline.table.ids})
    facts: dict = {"joins": phenotypes.joins}
    with problems.gather():
        rows["subject"] = timeline.own("subject").labels()
        facts["subjects_before"] = rows["subject"].nunique()
    with problems.gather():
        column = timeline.own("visit") if columns["visit"] else None
        settings = config["visits"]
        if study and study["visits_by"] != "bins":
            settings = settings | {"by": study["visits_by"]}
        rows["visit"], facts["visits_by"] = assign_visits(column, rows["subject"], settings, notes)
    with problems.gather():
        rows["exposure_read"], rows["exposure"], facts["exposed"] = variables.read_exposure(
            timeline if "exposure" in lagged else phenotypes, study
        )
    with problems.gather():
        source = timeline if "outcome" in lagged else followed
        outcome = (np.nan, np.nan, None) if study else variables.read_outcome(source)
        rows["outcome_read"], rows["outcome"], facts["outcome_levels"] = outcome
    with problems.gather():
        rows["batch"], facts["batch"] = (
            (np.nan, None) if study else variables.read_batch(phenotypes)
        )
    covariates = pd.DataFrame(index=table.ids.index)
    for name in covariate_names(columns):
        with problems.gather():
            covariates[name] = variables.read_covariate(phenotypes, name, study)
    for name in [] if study else columns["categorical"]:  # A misspelt one would stay an amount.
        with problems.gather():
            phenotypes.values(name, "columns.categorical", Column.text)
    with problems.gather():
        if not study:
            rows = rows.assign(
                **sampling.read_sampling(phenotypes, rows["subject"][table.ids.index])
            )
    problems.raise_any()
    if lagged:
        lags.require_common_visits(facts["visits_by"], settings, notes)
        rows, facts["lags"] = lags.shifted(rows, lagged, config, study)
    rows = rows.loc[table.ids.index]
    if is_survival:
        follow_up, clock = events.read_follow_up(followed, rows, None if study else outcome[1])
        rows, facts = rows.assign(**follow_up), facts | clock
    sources = {
        role: phenotypes.source(columns[role]) for role in ("exposure", "outcome") if not study
    }
    design = SampleRows(rows, covariates, facts, sources | {"samples": str(table.frame.sheet.path)})
    imputes = config["missing"]["covariates"] == "impute"
    if imputes:
        completed = variables.read_imputations(phenotypes, list(covariates), study)
        design = replace(design, completed=completed)
    elif phenotypes.imputations() and covariates.isna().any(axis=None):
        notes.warn(
            f"The tables stack {len(phenotypes.imputations())} imputations, which were not used: "
            "arrays that lack a covariate were dropped. Set `missing.covariates: impute`."
        )
    if phenotypes.imputations() and rows["exposure_read"].isna().any() and not lagged:
        notes.warn("Only the covariates' imputations are used: arrays need a known exposure.")
    design = _sorted(_complete(design, columns, imputes and not study, notes))
    subjects.warn_of_spellings(design.rows, notes)
    if column and not (study or lagged):
        subjects.warn_if_none_return(rows.dropna(subset="subject"), column.text().nunique(), notes)
    unfit = events.reasons_to_drop(design.rows) | sampling.reasons_to_drop(design.rows)
    for reason, wrong in unfit.items():
        design = design.without(wrong[design.rows.index], reason, notes)
    return design


def without_unpaired(design: SampleRows, notes: Notes, are_new: bool = False) -> SampleRows:
    """Without the arrays that a lag leaves no use for. Their number joins the facts."""
    if "lags" not in design.facts:
        return design
    before, facts = design.rows, design.facts["lags"]
    for reason, lacking in lags.unpaired(before, facts, are_new).items():
        design = design.without(lacking[design.rows.index], f"`lags`: {reason}", notes)
    cost = {"arrays": len(before), "lost": len(before) - len(design.rows)}
    return replace(design, facts=design.facts | {"lags": facts | cost})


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
        people = rows["subject"][first][differ].unique()
        notes.warn(
            f"At {counted(int(differ.sum()), 'visit')}, the arrays differ in exposure, outcome or "
            "covariates. Numbers were averaged. Check that they belong to one visit.",
            f"Replicates differ for subjects {examples(people, 20)}.",
        )
    merged = _merged(rows, group)
    merged["sample"] = rows["sample"].groupby(group).agg(";".join)
    covariates, *completed = (
        _merged(table.loc[rows.index], group) for table in (design.covariates, *design.completed)
    )
    averaged = replace(design, rows=merged, covariates=covariates, completed=completed)
    return averaged, np.flatnonzero(first)


def _kept(phenotypes: Phenotypes) -> Phenotypes:
    """For the arrays that `filters.samples` keeps. The others' cells are never interpreted."""
    for name, wanted in phenotypes.config["filters"]["samples"].items():
        if name_key(name) in IMPUTATION_NAMES and len(wanted) == 1:
            phenotypes = phenotypes.completed(wanted[0])
    table, notes = phenotypes.table, phenotypes.reading.notes
    kept = pd.Series(True, table.ids.index)
    for name, wanted in phenotypes.config["filters"]["samples"].items():
        if phenotypes.are_new and not phenotypes.has(name):
            continue
        values = phenotypes.values(name, "filters.samples", Column.text)
        if not phenotypes.are_new:
            coding.require_levels(values, wanted, phenotypes.source(name), "filters.samples")
        fits = coding.is_among(values, wanted)
        notes.exclude("sample", table.ids[kept & ~fits], f"another {name} than `filters.samples`")
        kept &= fits
    if not kept.any():
        raise InputError(f"No array of {table.frame.sheet.path} fits all of `filters.samples`.")
    frame = replace(table.frame, cells=table.frame.cells[kept])
    return replace(phenotypes, table=replace(table, frame=frame, ids=table.ids[kept]), joins=[])


def _complete(design: SampleRows, columns: dict, imputes: bool, notes: Notes) -> SampleRows:
    """Without the arrays that lack a subject, a visit, the exposure or a covariate.

    A covariate may be lacking if the fit `imputes` it, or the user has.
    """
    is_other = design.rows["exposure"].isna() & design.rows["exposure_read"].notna()
    reason = f"another {columns['exposure']} than `exposure.exposed` and `exposure.unexposed`"
    design = design.without(is_other, reason, notes)
    is_binned = design.facts["visits_by"] == "bins"
    reasons = {
        "subject": "no subject",
        "visit": "no time within `visits.bins`" if is_binned else "no visit",
        "exposure": f"no exposure ({columns['exposure']})",
    }
    if design.facts.get("lags", {}).get("exposure"):
        del reasons["exposure"]  # Those are counted as the cost of the lag.
    gaps = {reason: design.rows[role].isna() for role, reason in reasons.items()}
    for name, values in design.covariates.items():
        sets = [table[name] for table in design.completed] or [values]
        lacking = pd.concat(sets, axis=1).isna().any(axis=1)
        if not imputes or design.completed or lacking.all():
            gaps[f"no covariate {name}"] = lacking
        elif lacking.mean() > _MANY_DROPPED:
            notes.warn(f"{name} is imputed for {lacking.mean():.0%} of the arrays. {_REPEAT}")
    total = len(design.rows)
    for reason, lacking in gaps.items():
        lacking = lacking[design.rows.index]
        if lacking.sum() > _MANY_DROPPED * total:
            notes.warn(
                f"{lacking.sum():,} of {total:,} arrays have {reason}, and were dropped. {_REPEAT}"
            )
        design = design.without(lacking, reason, notes)
    return design


def _sorted(design: SampleRows) -> SampleRows:
    people = sorted(design.rows["subject"].unique(), key=lambda name: (natural_key(name), name))
    rows = design.rows.assign(subject=pd.Categorical(design.rows["subject"], people))
    rows = rows.sort_values(["subject", "visit", "sample"]).astype({"subject": "str"})
    return replace(design, rows=rows, covariates=design.covariates.loc[rows.index])


def _merged(table: pd.DataFrame, group: np.ndarray) -> pd.DataFrame:
    merged = table.groupby(group).first()
    numbers = table.select_dtypes("number").columns
    merged[numbers] = table[numbers].groupby(group).mean()
    return merged

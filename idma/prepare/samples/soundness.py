"""Whether a study's subjects, exposure, outcome and covariates can bear an analysis."""

import pandas as pd

from idma.errors import InputError
from idma.limits import MIN_SUBJECTS
from idma.notes import Notes, Problems, counted, examples
from idma.prepare.samples import coding
from idma.prepare.samples.rows import SampleRows


def check_design(design: SampleRows, columns: dict, notes: Notes) -> None:
    """Refuses a study that cannot be analysed, and warns of one that is doubtful."""
    rows, problems = design.rows, Problems()
    require_subjects(design, notes)
    with problems.gather():
        _check_exposure(rows, design.sources["exposure"], columns["exposure"], notes)
    with problems.gather():
        _check_outcome(design, columns["outcome"], notes)
    for name, values in design.covariates.items():
        if coding.is_text(values) and values.nunique() > rows["subject"].nunique() / 2:
            problems.messages.append(
                f"The covariate {name!r} has {values.nunique()} different words, such as "
                f"{examples(values.unique())}: too many to adjust for. Recode or remove it."
            )
    problems.raise_any()
    for role in "exposure", "outcome":
        coding.warn_of_odd_values(rows[role], rows["sample"], columns[role], notes)
    for name in columns["covariates"]:
        coding.warn_of_odd_values(design.covariates[name], rows["sample"], name, notes)
    sizes = rows["visit"].value_counts(sort=False)
    if thin := sizes.index[sizes.between(1, 4)].tolist():
        notes.warn(f"Fewer than 5 subjects have visit {', '.join(thin)}: little is known there.")


def require_subjects(design: SampleRows, notes: Notes) -> None:
    count = design.rows["subject"].nunique()
    if count < MIN_SUBJECTS:
        raise InputError(
            f"{design.sources['samples']} leaves {counted(count, 'subject')} to analyse, and at "
            f"least {MIN_SUBJECTS} are needed.{notes.losses('sample')} Check `columns.subject` "
            "and the filters."
        )


def _check_exposure(rows: pd.DataFrame, where: str, name: str, notes: Notes) -> None:
    exposure = rows["exposure"]
    if exposure.nunique() == 1:
        raise InputError(
            f"{where}: the exposure is constant, the same for every array analysed, so it has no "
            "effect to find. Check `columns.exposure` and `exposure.unexposed`."
        )
    if exposure.groupby(rows["visit"], observed=True).nunique().max() == 1:
        raise InputError(
            f"{where}: the exposure is constant within each visit, so its effect cannot be told "
            "from that of time. Choose an exposure that differs between subjects."
        )
    if exposure.abs().min() > 1.5 * exposure.std() and exposure.min() * exposure.max() > 0:
        notes.warn(
            f"{name} is never near zero, yet the model takes zero as unexposed. Name a reference "
            "value in `exposure.unexposed`."
        )


def _check_outcome(design: SampleRows, name: str, notes: Notes) -> None:
    rows, where = design.rows, design.sources["outcome"]
    measured = rows["subject"][rows["outcome"].notna()].nunique()
    if measured < MIN_SUBJECTS:
        raise InputError(
            f"{where}: the outcome is known for {counted(measured, 'subject')}, and at least "
            f"{MIN_SUBJECTS} are needed. Check `columns.outcome` and the missing-value codes."
        )
    if rows["outcome"].nunique() == 1:
        raise InputError(f"{where}: the outcome is constant. Check `columns.outcome`.")
    if rows["outcome"].nunique() == 2:
        levels = design.facts["outcome_levels"]
        meaning = f" ({levels[0]} is 0 and {levels[1]} is 1)" if levels else ""
        notes.warn(f"{name} has two values{meaning}. It is fitted as a linear probability.")

"""Say what a run would analyse and drop, from the tables and the start of each matrix."""

import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from idma.data.clusters import Clusters
from idma.data.one_outcome import one_outcome
from idma.data.panel import Panel
from idma.errors import InputError
from idma.model.estimator import IDMA
from idma.prepare.samples import lags
from idma.prepare.samples.coding import is_text
from idma.prepare.samples.rows import read_design
from idma.prepare.samples.table import read_table
from idma.prepare.sites.values import DESCRIPTIONS
from idma.prepare.study import Prepared, prepare_study
from idma.read.annotation import read_annotation, read_reference, read_site_list
from idma.read.formats.sheet import Reading
from idma.read.formats.streams import file_kind
from idma.read.ids import site_keys
from idma.read.matrix.keys import visit_keys
from idma.read.matrix.stored import Matrix
from idma.settings.analyses import analyses_of, findings_to_replicate
from idma.steps import hypotheses
from idma.steps.prepare import check_prepared
from idma.store.imported import import_matrices
from idma.text.notes import Notes, Problems, counted, examples
from idma.text.outcome_words import ONE_OUTCOME

CELL_LIMIT = 4_000_000
_MOST_LEVELS = 12


def run_all(config: dict) -> str:
    """The study and each of its analyses. A fault of the study's is not repeated for them."""
    analyses, problems = analyses_of(config), Problems()
    unwritten = findings_to_replicate([config, *analyses.values()])

    def summary(study: dict) -> str:
        sites = [file for file in study["hypotheses"]["sites"] if file not in unwritten]
        return run(study | {"hypotheses": study["hypotheses"] | {"sites": sites}})

    summaries = [summary(config)]
    for name, study in analyses.items():
        try:
            summaries.append(f"The analysis {name!r}\n{summary(study)}")
        except InputError as error:
            problems.messages.append(f"In the analysis {name!r}: {error}")
    problems.raise_any()
    return "\n\n".join(summaries)


def run(config: dict) -> str:
    """The summary to print. Raises one InputError that lists every problem found."""
    reading, problems = Reading(**config["reading"]), Problems()
    matrices: list[Matrix] = []
    with tempfile.TemporaryDirectory() as scratch:
        with problems.gather():
            table = read_table(config["samples"], config, reading)
            ids, keys = table.ids.tolist(), visit_keys(table, config["columns"])
            site, files = config["columns"]["site"], config["methylation"]
            matrices = import_matrices(files, Path(scratch), ids, reading, site, CELL_LIMIT, keys)
        is_partial = any(matrix.total_sites > len(matrix.sites) for matrix in matrices)
        if matrices:
            with problems.gather():
                used, settings = _beginning(matrices, config) if is_partial else (matrices, config)
                prepared = prepare_study(used, settings, reading, Path(scratch), not is_partial)
                check_prepared(prepared)
                values = prepared.arrays.read_as_given(slice(None))
                hypotheses.check(config, prepared, is_partial)  # It reads from `scratch`.
    if problems.messages or is_partial:
        _check_each_file(config, matrices, problems)
    for path in (config["predict"] or {}).get("methylation", []):
        with problems.gather():
            file_kind(Path(path))
    with problems.gather():
        kind, dropout = config["outcome"]["kind"], config["missing"]["dropout"]
        IDMA(**config["model"], outcome=kind, dropout=dropout)  # Refuses options that conflict.
    if config["predict"]:
        with problems.gather():
            read_table(config["predict"]["samples"], config, Reading(**config["reading"]))
    problems.raise_any()
    total = min(matrix.total_sites for matrix in matrices) if is_partial else None
    return _summary(prepared, values, reading.notes, total)


def _beginning(matrices: list[Matrix], config: dict) -> tuple[list[Matrix], dict]:
    """What can be tried on the first sites alone.

    Several files seldom begin with the same sites, so all borrow the first one's ids. That
    serves to check their samples and their kind of values.
    """
    filters = config["filters"] | {"keep": None, "most_variable": None}
    first = matrices[0].sites[: min(len(matrix.sites) for matrix in matrices)]
    alike = [replace(m, sites=first.reindex(m.sites.index, fill_value="")) for m in matrices]
    return alike, config | {"filters": filters, "cell_reference": None}


def _check_each_file(config: dict, matrices: list[Matrix], problems: Problems) -> None:
    """Finds the problems that an earlier one, or reading only the first sites, has hidden."""
    reading = Reading(**config["reading"])
    keys = site_keys(matrices[0].sites if matrices else pd.Series([], dtype="str"))
    for path in config["methylation"]:
        with problems.gather():
            file_kind(Path(path))
    with problems.gather():
        read_design(read_table(config["samples"], config, reading), config, reading)
    lists = [*config["filters"]["masks"], config["filters"]["keep"]]
    readers: list[tuple[Callable, str | None]] = [(read_site_list, path) for path in lists]
    readers.append((read_reference, config["cell_reference"]))
    readers.append((read_annotation, config["annotation"] if problems.messages else None))
    for read, path in readers:
        if path:
            with problems.gather():
                read(path, reading, keys)


def _summary(prepared: Prepared, values: np.ndarray, notes: Notes, total_sites: int | None) -> str:
    study, counts = prepared.study, prepared.study["counts"]
    attendance = prepared.tables["attendance"]
    visits = zip(attendance["visit"], attendance["subjects"], strict=True)
    sites = f"{counts['mediators']:,} of {counts['sites_before']:,}"
    if total_sites:
        sites += f" tried; there are about {total_sites:,}"
    exposed = f", {' or '.join(study['exposed'])} against" if study["exposed"] else ", zero at"
    facts = {
        "Subjects": f"{counts['subjects']:,}",
        "Visits": ", ".join(f"{visit} ({subjects:,} subjects)" for visit, subjects in visits),
        "Arrays": f"{counts['samples'] + counts['replicates']:,} of {counts['samples_before']:,}",
        "Sites": sites,
        "Values": f"{DESCRIPTIONS[study['values']]}; analysed scale: {study['mediator_scale']}",
        "Range": _range(values),
        "Exposure": _named(study, "exposure")
        + (f"{exposed} {' or '.join(study['unexposed'])}" if study["unexposed"] else ""),
        "Outcome": f"{_named(study, 'outcome')}, known at "
        + counted(int(prepared.tables["samples"]["outcome"].count()), "visit"),
        "Covariates": ", ".join(_covariates(prepared.panel)) or "none",
    }
    if study["cluster"]:
        clusters = Clusters.of(prepared.panel)
        sizes = f"{clusters.sizes.min():,} to {counted(clusters.sizes.max(), 'subject')}"
        facts["Clusters"] = f"{clusters.count:,} by {study['cluster']}, of {sizes}"
    if (weight := prepared.panel.weight) is not None:
        facts["Weights"] = f"{study['weight']}, from {weight.min():g} to {weight.max():g}"
    if "events" in counts:
        facts |= _events(prepared)
    if counts["imputed_rows"]:
        source = (
            f"from your {counts['imputations']} sets" if counts["imputations"] else "by the fit"
        )
        facts["Imputed"] = f"covariates at {counted(counts['imputed_rows'], 'visit')}, {source}"
    lines = [f"{name + ':':<12}{value}" for name, value in facts.items()]
    if timing := one_outcome(prepared.panel):
        lines += _section("One outcome", [ONE_OUTCOME[timing]])
    lines += _section("Lags", _lags(prepared))
    lines += _section("Values found, before any transform", _variables(prepared))
    lines += _section("Joined", [_join(join) for join in study["joins"]])
    dropped = [
        f"{counted(len(ids), kind)}: {reason}: {examples(ids)}"
        for (kind, reason), ids in notes.excluded().groupby(["kind", "reason"])["id"]
    ]
    lines += _section("Dropped", dropped)
    lines += _section("Warnings", [*notes.warnings, *notes.private_warnings])
    if total_sites:
        lines += [
            "",
            "Only the first sites were read, so the counts of missing values are estimates. Left "
            "for the run: bad cells further on, the sites that several files share, sample swaps, "
            "`filters.keep`, `filters.most_variable` and cell fractions.",
        ]
    advice = " But read the warnings above: they may change the answer." if notes.warnings else ""
    return "\n".join([*lines, "", f"No problems found.{advice}"])


def _covariates(panel: Panel) -> list[str]:
    if panel.covariate_paths is None:
        return list(panel.covariate_names)
    return [
        name if path == "both" else f"{name} ({path} model only)"
        for name, path in zip(panel.covariate_names, panel.covariate_paths, strict=True)
    ]


def _lags(prepared: Prepared) -> list[str]:
    study, samples = prepared.study, prepared.tables["samples"]
    if "lags" not in study:
        return []
    facts, visits = study["lags"], prepared.panel.visits
    known = samples.groupby("visit")["outcome"].count()
    earlier, later = (lags.visit_of(role, visits, facts) for role in lags.DIRECTIONS)
    return [
        f"{lags.in_words(study)}. That costs {facts['lost']:,} of {facts['arrays']:,} arrays.",
        *(
            f"exposure at {first}, methylation at {visit}, outcome at {last}: "
            f"{counted(known[visit], 'subject')} with all three"
            for first, visit, last in zip(earlier, visits, later, strict=True)
        ),
    ]


def _range(values: np.ndarray) -> str:
    seen = values[~np.isnan(values)]
    text = f"{seen.min():.4g} to {seen.max():.4g}, median {np.median(seen):.4g}"
    text += f"; {100 - 100 * seen.size / values.size:.2g}% missing"
    return text + (f", {100 * (seen == 0).mean():.2g}% zero" if (seen == 0).any() else "")


def _events(prepared: Prepared) -> dict[str, str]:
    study, panel = prepared.study, prepared.panel
    events, (free, case) = study["counts"]["events"], study["outcome_levels"]
    text = f"{study['outcome']}, {study['outcome_kind']}: the event {case!r} in "
    text += f"{counted(events, 'subject')}, and {free!r} in {len(panel.subjects) - events:,}"
    if panel.spans is None:
        return {"Outcome": text}
    spans = pd.DataFrame(panel.spans).groupby(panel.subject)
    entry, leaving = spans[0].min(), spans[1].max()
    followed, late = leaving - entry, int((entry > entry.min()).sum())
    return {
        "Outcome": text,
        "Follow-up": f"median {followed.median():.4g} {study['time_unit']}, from "
        f"{followed.min():.4g} to {followed.max():.4g}",
        "Entry": f"at {entry.min():.4g}"
        + (f" to {entry.max():.4g}, late for {counted(late, 'subject')}" if late else " for all")
        + f"; exit at {leaving.min():.4g} to {leaving.max():.4g}",
    }


def _variables(prepared: Prepared) -> list[str]:
    rows, study = prepared.design.rows, prepared.study
    found = [(study[role], rows[f"{role}_read"]) for role in ("exposure", "outcome")]
    found += prepared.design.covariates.items()
    return [f"{name}: {_spread(values.dropna())}" for name, values in found]


def _spread(values: pd.Series) -> str:
    counts = values.value_counts().sort_index()
    if is_text(values):
        more = f" and {len(counts) - _MOST_LEVELS} more" if len(counts) > _MOST_LEVELS else ""
        return ", ".join(f"{level!r} ({n:,})" for level, n in counts[:_MOST_LEVELS].items()) + more
    text = f"{values.min():g} to {values.max():g}"
    if len(counts) > _MOST_LEVELS // 2:
        return f"{text}, median {values.median():g}"
    return f"{text}, as " + ", ".join(f"{value:g} ({n:,})" for value, n in counts.items())


def _named(study: dict, role: str) -> str:
    transform = study[f"{role}_transform"]
    return study[role] if transform == "none" else f"{transform}({study[role]})"


def _join(join: dict) -> str:
    text = f"{join['column']} from {join['file']}: {join['matched']} of {join['samples']}"
    text += f" {join['rows_are']}"
    if pd.isna(join["max_gap_days"]):
        return text
    return f"{text}; median gap {join['median_gap_days']:g} days, longest {join['max_gap_days']:g}"


def _section(title: str, items: list[str]) -> list[str]:
    return ["", f"{title}:", *(f"- {item}" for item in items)] if items else []

"""From what the user named to columns of values, one or many for each hypothesis."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from idma.data.panel import Panel
from idma.data.site_products import read_sites
from idma.errors import InputError
from idma.model.tuning import FDR_LEVEL
from idma.prepare.sites.values import to_beta
from idma.read.ids import positions_in, site_keys
from idma.text.labels import suggestion
from idma.text.notes import counted, examples

MOST_MISSING = 0.2  # of a score's sites, or of its weight. Beyond that it is another score.
_FILTERS = "Check that both use the same ids, and whether `filters` left them out."


@dataclass(frozen=True)
class Hypothesis:
    kind: str  # site, score, set, column or cells
    name: str
    values: np.ndarray  # (N, k), NaN where a sample has none; k is 0 if nothing was found
    sites: int | None = None
    missing: int | None = None
    note: str = ""
    signs: tuple[float, float] | None = None  # of its two paths in another study
    covariates: list[str] = field(default_factory=list)  # that stand for it, and so must go
    is_background: bool = False  # as cell fractions are, which must then not be adjusted for it


class Matrix:
    """The sites that were analysed, to be looked up by any spelling of their ids, or by gene."""

    def __init__(self, panel: Panel, genes: pd.Series | None, are_m_values: bool) -> None:
        self.panel, self.genes, self.are_m_values = panel, genes, are_m_values
        self.keys = site_keys(pd.Series(panel.mediators, dtype="str"))

    def sites(self, path: str, listed: pd.DataFrame) -> Iterator[Hypothesis]:
        """Of another study's mediators.tsv, only those that it named."""
        if "q_value" in listed:
            listed = listed[listed["q_value"] < FDR_LEVEL]
            if listed.empty:
                raise InputError(
                    f"{path} names no mediator at q < {FDR_LEVEL}, so there is nothing to "
                    "replicate. To test other sites of it, list them in a file of their own."
                )
        positions = self._positions(listed["name"])
        if (positions < 0).all():
            raise InputError(self._none_found(path, listed["name"]))
        for position, site in zip(positions, listed.to_dict("records"), strict=True):
            if position < 0:
                note = f"Not among the sites analysed: {site['name']!r}."
                yield Hypothesis("site", site["name"], self.values(positions[:0]), 0, 1, note)
            else:
                signs = (np.sign(site["alpha"]), np.sign(site["beta"])) if "beta" in site else None
                name, values = self.panel.mediators[position], self.values(np.array([position]))
                yield Hypothesis("site", name, values, 1, 0, signs=signs)

    def score(self, path: str, name: str, weights: pd.Series) -> Hypothesis:
        """Weights are for beta values, as clocks are published. A missing site adds nothing."""
        positions = self._positions(weights.index.to_series())
        lacking, sizes = positions < 0, weights.abs().to_numpy()
        if lacking.all():
            raise InputError(self._none_found(path, weights.index.to_series()))
        share = sizes[lacking].sum() / sizes.sum()
        note = (
            f"The sites analysed lack {lacking.sum():,} of its {len(weights):,}, with "
            f"{share:.0%} of its weight: {examples(weights.index[lacking])}."
        )
        if max(share, lacking.mean()) > MOST_MISSING:
            raise InputError(
                f"The score {path} cannot be computed. {note} At most {MOST_MISSING:.0%} may be "
                f"missing. {_FILTERS} Or compute it elsewhere, for `hypotheses.columns`."
            )
        values = self.values(positions[~lacking])
        values = to_beta(values, "m") if self.are_m_values else values
        score = values @ weights[~lacking].to_numpy()[:, None]
        counts = int(np.sum(~lacking)), int(lacking.sum())
        return Hypothesis("score", name, score, *counts, note if lacking.any() else "")

    def sets(self, path: str, sets: dict[str, pd.Series]) -> Iterator[Hypothesis]:
        """A member is a site, or else a gene, which stands for all its sites."""
        members = pd.concat([each.drop_duplicates() for each in sets.values()], keys=list(sets))
        found = [
            [position] if position >= 0 else self._by_gene.get(name.casefold(), [])
            for name, position in zip(members, self._positions(members), strict=True)
        ]
        if not any(map(len, found)):
            advice = " To name genes, set `annotation`." if self.genes is None else ""
            raise InputError(self._none_found(path, members) + advice)
        table = pd.DataFrame({"member": members, "sites": pd.Series(found, members.index)})
        for name, own in table.groupby(level=0, sort=False):
            positions = np.unique(np.concatenate(own["sites"].tolist())).astype(int)
            unknown = own["member"][own["sites"].map(len) == 0]
            note = f"No site was analysed for {counted(len(unknown), 'name')}: {examples(unknown)}."
            counts = len(positions), len(unknown)
            yield Hypothesis("set", str(name), self.values(positions), *counts, note * any(unknown))

    def _positions(self, names: pd.Series) -> np.ndarray:
        """By the id as written, and failing that by what its spellings share."""
        names = names.astype("str").reset_index(drop=True)
        exact = positions_in(names, self.panel.mediators)
        return np.where(exact < 0, positions_in(site_keys(names), self.keys), exact)

    def values(self, positions: np.ndarray) -> np.ndarray:
        """A gap gets its site's mean, as in the fit."""
        values = read_sites(self.panel.sites, positions)
        gaps = np.isnan(values)
        means = np.nansum(values, axis=0) / np.maximum(np.sum(~gaps, axis=0), 1)
        return np.where(gaps, means, values)

    @cached_property
    def _by_gene(self) -> dict[str, np.ndarray]:
        if self.genes is None:
            return {}
        genes = (
            self.genes.reset_index(drop=True).dropna().str.casefold().str.split("[;,]").explode()
        )
        groups = genes.groupby(genes.str.strip().array).indices
        return {str(gene): genes.index.to_numpy()[rows] for gene, rows in groups.items()}

    def _none_found(self, path: str, names: pd.Series) -> str:
        hint = suggestion(names.iloc[0], self.panel.mediators[:1000]) if len(names) else ""
        return (
            f"{path} has none of the sites analysed. It has {examples(names) or 'no names'}, and "
            f"the matrix has {examples(self.panel.mediators)}.{hint} {_FILTERS}"
        )


def of_columns(columns: pd.DataFrame, fractions: pd.DataFrame) -> Iterator[Hypothesis]:
    """Each column, and the cell fractions together: those given, or those among the columns."""
    among = summing_to_one(columns)
    cells = [*fractions, *among]
    for name, values in columns.items():
        gaps = int(values.isna().sum())
        note = "A cell fraction, so its effect holds that of the others that go with it. "
        note = note * (name in among) + f"{counted(gaps, 'sample')} lack it." * bool(gaps)
        yield Hypothesis(
            "column",
            str(name),
            values.to_numpy(float)[:, None],
            note=note.strip(),
            covariates=cells if name in among else [str(name)],
            is_background=name in among,
        )
    if cells:
        fractions = columns[among] if fractions.empty else fractions
        # They sum to one, so the largest adds nothing to the others.
        values = fractions.drop(columns=fractions.mean().idxmax()).to_numpy(float)
        note = f"Together: {', '.join(fractions)}."
        yield Hypothesis(
            "cells", "cell fractions", values, note=note, covariates=cells, is_background=True
        )


def summing_to_one(columns: pd.DataFrame) -> list[str]:
    """Shares or percentages. Estimated fractions may miss their sum by a tenth, either way."""
    for whole in 1, 100:
        shares = columns.loc[:, (columns.min() > -0.1 * whole) & (columns.max() < 1.1 * whole)]
        sums = shares.dropna().sum(axis=1) / whole
        if shares.shape[1] > 1 and sums.between(0.9, 1.1).mean() > 0.9:
            return list(shares)
    return []

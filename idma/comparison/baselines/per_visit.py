"""The baselines on a whole panel: fitted visit by visit, after one shared pass over the sites."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from idma.comparison.baselines.classic import fit_classic
from idma.comparison.baselines.linear import LinearFit
from idma.comparison.baselines.mixture import fit_hima2
from idma.comparison.baselines.screening import Scores, best, screening_size
from idma.comparison.baselines.subgrouped import MOST_MEDIATORS, GroupFit, fit_subgrouped
from idma.comparison.baselines.visit import LeastSquares, Visit
from idma.data.panel import Panel
from idma.data.sites import map_blocks
from idma.errors import InputError


@dataclass(frozen=True)
class PanelFit:
    """A baseline's answers for all N rows of the panel, whether or not it was trained on them."""

    outcome: np.ndarray  # (N,) fitted
    site_errors: np.ndarray  # (N,) squared errors of the mediator model, summed over the sites
    sites: np.ndarray  # (s,) positions that were kept at any visit
    effects: np.ndarray  # (N, s) mediated effects; zero in rows that were not trained on
    used: np.ndarray  # positions in any visit's outcome model
    found: np.ndarray  # positions claimed as mediators at any visit
    notes: list[str]
    converged: bool


@dataclass
class _Wave:
    """One visit: all its rows, those that train it, and what the pass learned."""

    visit: Visit
    rows: np.ndarray
    training: np.ndarray  # positions in `rows`
    exposure: np.ndarray
    covariates: np.ndarray
    site_errors: np.ndarray
    scores: list[Scores]

    def learn(self, block: np.ndarray, counts: np.ndarray) -> tuple[Scores, np.ndarray]:
        block = _take_rows(block, self.rows)
        scores = Scores.of_block(self.visit, _take_rows(block, self.training))
        return scores, self.plain_errors(block, counts)

    def plain_errors(self, block: np.ndarray, counts: np.ndarray) -> np.ndarray:
        design = self.visit.design(self.exposure, self.covariates)
        return _squared_errors(block, design, self.visit.plain, self.training) @ counts


class Baselines:
    """Screens every visit for every baseline in one pass, learning from the `training` rows.

    A visit that the methods cannot analyse falls back on the model without mediators, in which
    the sites and the outcome are each regressed on the visit, x and Z.
    """

    def __init__(self, panel: Panel, training: np.ndarray):
        self.panel = panel
        self.waves, self.notes = waves_of(panel, training)
        indicators = np.eye(len(panel.visits))[panel.visit]
        design = np.column_stack([indicators, panel.exposure, panel.covariates])
        known = training & ~np.isnan(panel.outcome)
        self.outcome = design @ LeastSquares(design[known]).coefficients(panel.outcome[known])
        rows = np.flatnonzero(training)
        pooled = LeastSquares(design[rows])
        self.site_errors = np.zeros(len(design))
        counts = panel.site_counts

        def learn(columns: slice, block: np.ndarray) -> tuple[np.ndarray, list]:
            errors = _squared_errors(block, design, pooled, rows) @ counts[columns]
            return errors, [wave.learn(block, counts[columns]) for wave in self.waves]

        for errors, by_wave in map_blocks(learn, panel.sites, "screening for the baselines"):
            self.site_errors += errors
            for wave, (scores, own_errors) in zip(self.waves, by_wave, strict=True):
                wave.scores.append(scores)
                wave.site_errors += own_errors

    def without_mediators(self) -> PanelFit:
        nothing, effects = np.empty(0, int), np.empty((len(self.outcome), 0))
        return PanelFit(
            self.outcome, self.site_errors, nothing, effects, nothing, nothing, [], True
        )

    def fit(self, method: str, seed: int) -> PanelFit:
        """`method` is hima_mcp, hima_scad, hima2 or ghima."""
        if not self.waves:
            raise InputError(" ".join(self.notes))
        screened = [_screen(method, wave) for wave in self.waves]
        sites = np.unique(np.concatenate(screened))
        values = self.panel.sites.read(sites).astype(float)
        outcome, site_errors = self.outcome.copy(), self.site_errors.copy()
        effects, (used, found) = np.zeros(values.shape), np.zeros((2, len(sites)), bool)
        converged = True
        for wave, kept in zip(self.waves, screened, strict=True):
            columns = np.searchsorted(sites, kept)
            mediators = values[np.ix_(wave.rows, columns)]
            fit = _fit(method, wave.visit, mediators[wave.training], seed)
            fitted, outcome[wave.rows] = fit.predict(wave.exposure, mediators, wave.covariates)
            counts = self.panel.site_counts[kept]
            elsewhere = (wave.site_errors - wave.plain_errors(mediators, counts)).clip(min=0)
            site_errors[wave.rows] = elsewhere + (mediators - fitted) ** 2 @ counts
            effects[np.ix_(wave.rows[wave.training], columns)] = fit.effects()
            used[columns] |= fit.used
            found[columns] |= fit.found
            converged &= fit.converged
        return PanelFit(
            outcome, site_errors, sites, effects, sites[used], sites[found], self.notes, converged
        )


def waves_of(panel: Panel, training: np.ndarray) -> tuple[list[_Wave], list[str]]:
    """The visits that can be analysed, and notes on the others."""
    waves, skipped = [], defaultdict(list)
    for position, label in enumerate(panel.visits):
        rows = np.flatnonzero(panel.visit == position)
        x, y, z = panel.exposure[rows], panel.outcome[rows], panel.covariates[rows]
        known = np.flatnonzero(training[rows] & ~np.isnan(y))
        try:
            visit = Visit.checked(x[known], y[known], z[known])
        except InputError as error:
            skipped[str(error)].append(str(label))
            continue
        z = z[:, visit.covariate_columns]
        waves.append(_Wave(visit, rows, known, x, z, np.zeros(len(rows)), []))
    notes = [f"Not fitted at visit {', '.join(labels)}: {why}" for why, labels in skipped.items()]
    return waves, notes


def _screen(method: str, wave: _Wave) -> np.ndarray:
    scores = Scores.joined(wave.scores)
    count = MOST_MEDIATORS if method == "ghima" else screening_size(len(wave.training))
    return best(scores.product if method in ("hima2", "ghima") else scores.outcome, count)


def _fit(method: str, visit: Visit, mediators: np.ndarray, seed: int) -> LinearFit | GroupFit:
    if method == "ghima":
        return fit_subgrouped(visit, mediators, seed)
    if method == "hima2":
        return fit_hima2(visit, mediators, seed)
    return fit_classic(visit, mediators, method.removeprefix("hima_"))


def _squared_errors(
    block: np.ndarray, design: np.ndarray, regression: LeastSquares, training: np.ndarray
) -> np.ndarray:
    """Each cell's squared error, by a regression on the training rows."""
    coefficients = regression.coefficients(_take_rows(block, training))
    errors = coefficients.T @ design.T.astype(block.dtype)
    errors -= block.T
    return np.square(errors, out=errors).T


def _take_rows(block: np.ndarray, rows: np.ndarray) -> np.ndarray:
    # Stored blocks are site-major, and this keeps them so.
    return block.T.take(rows, axis=1).T

"""Which sites are mediators: the model's probabilities, beside an ordinary test of each path."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from idma.data.design import Design
from idma.data.panel import Panel
from idma.data.site_products import read_sites
from idma.data.visit_grid import VisitGrid
from idma.model.discovery.associations import in_place_of, second_paths
from idma.model.discovery.signals import Signal, find_signals, with_q_values
from idma.model.discovery.site_model import SiteModel
from idma.model.first_path.fit import MediatorFit
from idma.model.first_path.protocol import Options
from idma.model.outcome.families.family import Family
from idma.model.outcome.families.kinds import FAMILIES
from idma.model.outcome.families.likelihood import Separation
from idma.model.outcome.regression import OutcomeFit, refit
from idma.model.outcome.terms import FORMS, Terms
from idma.model.tuning import FDR_LEVEL, GUARD_LEVEL
from idma.numerics.slopes import Slopes

SHARED_RESPONSE = (
    "Its response to the exposure may be that of background which many sites share, such as cell "
    "composition or a batch."
)
SPREAD_ONLY = (
    "Its average response to the exposure is not clear. It counts as responding because it varies "
    "more at higher exposures, which noisier arrays or an unsteady cell composition can also cause."
)
WEAK_TEST = (
    "Its tie to the outcome is not clear in the ordinary test, which holds all background fixed "
    "and discounts outlying arrays."
)


@dataclass(frozen=True)
class Discovery:
    mediators: MediatorFit
    outcome: OutcomeFit  # with one site for each signal that acts, whether or not it responds
    sites: pd.DataFrame  # a row for every site: both paths with their tests, and the verdict
    signals: pd.DataFrame  # signal, probability and q_value, by the positions of its sites
    converged: bool
    capped: bool  # whether the model holds as many sites as the data can bear

    @property
    def named(self) -> np.ndarray:
        """Which of the outcome model's sites are mediators, or stand for a signal that is one."""
        q_values = self.signals["q_value"].reindex(self.outcome.selected)
        return np.flatnonzero(q_values < FDR_LEVEL)


def find_mediators(
    panel: Panel, terms: Terms, mediators: MediatorFit, options: Options
) -> Discovery:
    """Short runs find the candidates and the noise, for as long as they add sites. One counts."""
    outcome = _best_form(FAMILIES[terms.kind](panel), terms, mediators, [])
    model = SiteModel(tested := for_testing(outcome), mediators, options.seed)
    while True:
        log_odds = model.screen(tested)
        if len(signals := find_signals(model.posterior(tested, log_odds))) <= len(outcome.selected):
            break
        tested = for_testing(outcome := _best_form(outcome.family, terms, mediators, signals))
    signals = find_signals(posterior := model.posterior(tested, log_odds, final=True))
    outcome = _best_form(outcome.family, terms, mediators, signals)

    tested = for_testing(outcome)
    paths = second_paths(tested, panel.sites)
    for lead, *others in (signal.sites for signal in signals if len(signal.sites) > 1):
        paths.loc[others] = in_place_of(tested, lead, panel.sites, np.array(others))
    sites = both_paths(mediators.responses, paths)
    # A path that differs between people may average zero.
    first = np.fmin(sites["p_exposure"], sites["p_varying"]).to_numpy()
    second = np.where(outcome.terms.form.second_path, 0, sites["p_outcome"].fillna(1))
    verdicts, table = with_q_values(posterior.probability, signals, np.maximum(first, second))
    cautions = _cautions(panel, mediators, outcome, sites.loc[table.index])
    sites = sites.join(verdicts).assign(caution=cautions.reindex(sites.index, fill_value=""))
    return Discovery(mediators, outcome, sites, table, True, posterior.capped)


def for_testing(outcome: OutcomeFit) -> OutcomeFit:
    """Under a lag, with the exposure or the outcome of the sites' own visit too."""
    concurrent = Design(outcome.family.panel).concurrent
    if not concurrent.size:
        return outcome
    return outcome.with_terms(outcome.terms.plus(concurrent=concurrent))


def both_paths(responses: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    """p_value tests that a site's average effect is zero, by the weaker of its paths."""
    sites = responses.join(second)
    return sites.assign(p_value=np.maximum(sites["p_exposure"], sites["p_outcome"].fillna(1)))


def _best_form(
    family: Family, terms: Terms, mediators: MediatorFit, signals: list[Signal]
) -> OutcomeFit:
    """The regression on each signal's likeliest site. BIC says which effects follow the factors."""
    selected = np.sort(np.array([signal.sites[0] for signal in signals], int))
    values = read_sites(family.panel.sites, selected)
    fits = [refit(family, replace(terms, form=FORMS[0]), selected)]
    for form in FORMS[1 : 3 if signals else 2] if mediators.varies else ():
        with suppress(Separation):
            fits.append(OutcomeFit(fits[0].family, replace(terms, form=form), selected, values))
    best = min(fits, key=lambda fit: fit.bic)
    return best if best is fits[0] else refit(best.family, best.terms, selected)


def _cautions(
    panel: Panel, mediators: MediatorFit, outcome: OutcomeFit, sites: pd.DataFrame
) -> pd.Series:
    """What the data cannot settle about these sites."""
    terms, shared = outcome.terms, np.zeros(len(sites), bool)
    background = mediators.scores @ terms.nuisance.scores
    if background.size and len(sites):
        known = np.hstack([terms.design, background])
        line = Slopes(
            panel.exposure[:, None], known, VisitGrid.of(panel), mediators.ratio, mediators.outlying
        )
        given = line.estimate(read_sites(panel.sites, sites.index.to_numpy())).columns()
        holds = (given["p_value"][0] < GUARD_LEVEL) & (given["estimate"][0] * sites["alpha"] > 0)
        shared = ~holds & (sites["p_exposure"] < GUARD_LEVEL)
    weak = (sites["p_outcome"] > GUARD_LEVEL) & (not terms.form.second_path)
    spread = (sites["p_exposure"] >= GUARD_LEVEL) & (sites["p_varying"] < GUARD_LEVEL)
    marks = pd.DataFrame({SHARED_RESPONSE: shared, SPREAD_ONLY: spread, WEAK_TEST: weak})
    sentences = [" ".join(marks.columns[row]) for row in marks.to_numpy(bool)]
    return pd.Series(sentences, sites.index, dtype="str")

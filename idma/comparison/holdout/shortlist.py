"""The sites of a whole array that one split's methods need, found by its training subjects alone.

A shortlist holds evenly spaced sites, which show the background and stand for all that are left
out, and the leaders by each rule that any method screens by. Every correction for multiple testing
still counts the whole array. Two passes over it serve several splits.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from idma.comparison.baselines.per_visit import waves_of
from idma.comparison.baselines.screening import Scores, screening_size
from idma.comparison.baselines.subgrouped import MOST_MEDIATORS
from idma.comparison.holdout.pilot import Pilot
from idma.data.panel import Panel
from idma.data.sites import InMemory, by_sample, map_blocks, spread, strongest
from idma.errors import InputError

FEWEST_SITES = 40_000  # Below this, a shortlist would save less than it costs.
SPACED = 8000  # They show any component that holds 0.2% of the variance of 500 arrays.
LEADERS = 500  # by each of the estimator's rules, which are close to its own. That keeps 200.
_BLOCKS_BETWEEN_CUTS = 30


def shortlisted(panel: Panel, held_out: Sequence[np.ndarray], options: dict) -> Iterator[Panel]:
    """For each mask of held-out rows, the panel with all of its rows and some of its sites."""
    sample = _with_leaders(panel, np.empty(0, int))
    screens = [_Screen(sample, ~rows, options) for rows in held_out]
    leaders = _leaders(panel, screens, _Screen.first_round)
    for screen, found in zip(screens, leaders, strict=True):
        if screen.pilot:
            screen.pilot.set_aside_the_best(_with_leaders(panel, found).take(screen.training))
    for first, second in zip(leaders, _leaders(panel, screens, _Screen.second_round), strict=True):
        yield _with_leaders(panel, np.union1d(first, second))


class _Rule(NamedTuple):
    strength: np.ndarray  # of each site
    places: int


class _Screen:
    """One split's rules. They are given blocks of its training rows."""

    def __init__(self, sample: Panel, training: np.ndarray, options: dict) -> None:
        self.training, train = training, sample.take(training)
        self.waves = waves_of(train, np.ones(training.sum(), bool))[0]
        self.pilot: Pilot | None = None
        with suppress(InputError, np.linalg.LinAlgError):  # The fit will fail too, and say why.
            self.pilot = Pilot(train, round(sample.site_counts.sum()), options)

    def first_round(self, columns: slice, values: np.ndarray) -> list[_Rule]:
        strengths = self.pilot.both_paths(columns, values) if self.pilot else []
        rules = [_Rule(strength, LEADERS) for strength in strengths]
        for wave in self.waves:
            scores = Scores.of_block(wave.visit, values[wave.rows[wave.training]])
            count = max(screening_size(len(wave.training)), MOST_MEDIATORS)
            rules += [_Rule(scores.outcome, count), _Rule(scores.product, count)]
        return rules

    def second_round(self, columns: slice, values: np.ndarray) -> list[_Rule]:
        strengths = self.pilot.second_paths(columns, values) if self.pilot else []
        return [_Rule(strength, LEADERS) for strength in strengths]


def _leaders(panel: Panel, screens: list[_Screen], rules_of: Callable) -> list[np.ndarray]:
    """One pass: for each split, the positions of the sites that lead by any of its rules."""

    def score(columns: slice, block: np.ndarray) -> list[_Ranking]:
        values, sites = by_sample(block), np.arange(columns.start, columns.stop)
        return [
            _Ranking(sites, rules_of(screen, columns, _centred(values[screen.training])))
            for screen in screens
        ]

    waiting: list[list[_Ranking]] = []
    for rankings in map_blocks(score, panel.sites, "shortlisting sites"):
        waiting.append(rankings)
        if len(waiting) > _BLOCKS_BETWEEN_CUTS:
            waiting = [[_best_of(parts) for parts in zip(*waiting, strict=True)]]
    return [_best_of(parts).sites for parts in zip(*waiting, strict=True)]


class _Ranking(NamedTuple):
    sites: np.ndarray
    rules: list[_Rule]


def _best_of(parts: Sequence[_Ranking]) -> _Ranking:
    sites = np.concatenate([part.sites for part in parts])
    rules = [
        _Rule(np.concatenate([rule.strength for rule in same]), same[0].places)
        for same in zip(*(part.rules for part in parts), strict=True)
    ]
    kept = np.zeros(len(sites), bool)
    for rule in rules:
        kept[strongest(*rule)] = True
    return _Ranking(sites[kept], [_Rule(rule.strength[kept], rule.places) for rule in rules])


def _centred(values: np.ndarray) -> np.ndarray:
    """In place, with a missing value at its site's mean."""
    ones = np.ones(len(values), values.dtype)
    sums = ones @ values
    if not np.isnan(sums).any():
        values -= sums / len(values)
        return values
    seen = ~np.isnan(values)
    values[~seen] = 0
    values -= ones @ values / np.maximum(seen.sum(axis=0, dtype=values.dtype), 1)
    values *= seen
    return values


def _with_leaders(panel: Panel, leaders: np.ndarray) -> Panel:
    """They stand for themselves, and the spaced sites for all others."""
    total = len(panel.mediators)
    kept = np.union1d(spread(total, SPACED), leaders)
    spaced = ~np.isin(kept, leaders)
    return replace(
        panel,
        sites=InMemory(panel.sites.read(kept)),
        mediators=panel.mediators[kept],
        stands_for=np.where(spaced, (total - len(leaders)) / max(spaced.sum(), 1), 1),
    )

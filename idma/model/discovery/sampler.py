"""The posterior of a spike-and-slab regression, by tempered Gibbs sampling.

    y = Σ_k b_k X_k + N(0, σ²),    b_k = 0, or drawn from one of L normal slabs with either sign

Each column in the model has a class j, a slab l and a sign. If n, m and s count the other columns
by those, the prior odds that column k is in the model in this way are

    share_kj · (expected_j + n_j) · (1 / L + m_l) / (1 + Σ m) · (1 + s_sign) / (2 + Σ s).

So the rates, sizes and signs of effects are learned. The coefficients are integrated out.

The chain (Zanella and Roberts 2019) drops each column at rate 1, and adds each at a rate equal to
its posterior odds. Even a certain column leaves at times, so that another can take its place.
"""

from typing import NamedTuple

import numpy as np

from idma.numerics.compiled import compiled_on_first_call


class Regression(NamedTuple):
    """Cross-products of the columns, and of an outcome whose noise is about 1."""

    gram: np.ndarray  # (C, C)
    linear: np.ndarray  # (C,)
    total: float
    freedom: int
    most: int  # columns that the data can bear


class Prior(NamedTuple):
    shares: np.ndarray  # (C, J): the part of each class that a column makes up
    expected: np.ndarray  # (J,)
    slabs: np.ndarray  # (L, 2): mean and SD
    alike: np.ndarray  # (C,) marks the columns that count in m. For the others, m is 0.
    signed: np.ndarray  # (C,) likewise for s


class Draws(NamedTuple):
    by_class: np.ndarray  # (C, J): the probability that a column is in the model, in that class
    models: np.ndarray  # (steps, most): the columns of each model visited, and then -1
    weights: np.ndarray  # (steps,) which add up to 1


def sample(
    regression: Regression, prior: Prior, start: np.ndarray, steps: int, rng: np.random.Generator
) -> Draws:
    """From a model of the columns `start`, after a tenth as many steps again to forget it."""
    start = start[: regression.most].astype(np.int64)
    by_class, models, times = _run(regression, prior, start, steps, rng)
    return Draws(by_class / times.sum(), models, times / times.sum())


@compiled_on_first_call
def _run(
    regression: Regression, prior: Prior, start: np.ndarray, steps: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    gram, linear, total, freedom, most = regression
    shares, expected, slabs, alike, signed = prior
    columns, size, levels, noise = len(linear), len(start), len(slabs), 1.0
    means, precisions = slabs[:, 0].copy(), 1 / slabs[:, 1] ** 2
    state = np.zeros((most + 1, 4), np.int64)  # column, class, slab, and 1 if negative
    for i, k in enumerate(start):
        state[i] = k, shares[k].argmax(), precisions.argmin(), int(linear[k] < 0)
    models, times = np.full((steps, most), -1, np.int32), np.zeros(steps)
    by_class, factors = np.zeros(shares.shape), np.empty((levels, 2, columns))

    def drawn(rates: np.ndarray) -> int:
        """The first of exponential clocks to ring. A rounding error seldom changes which it is."""
        return int((rates / rng.standard_exponential(len(rates))).argmax())

    def learned(labels: np.ndarray, first: np.ndarray, counted: np.ndarray) -> np.ndarray:
        """(labels, C): each label's prior chance for each column, given the other columns."""
        voting = counted[state[:size, 0]]
        counts = np.outer(np.bincount(labels, 1.0 * voting, len(first)), counted) + first[:, None]
        for i in range(size):
            counts[labels[i], state[i, 0]] -= voting[i]
        return counts / counts.sum(axis=0)

    for step in range(-(steps // 10), steps):
        # Each column's information and score, given the other columns in the model.
        inside, classes, slab, negative = state[:size].T.copy()
        ridge, centre, rows = (
            noise * precisions[slab],
            means[slab] * (1 - 2 * negative),
            gram[inside],
        )
        inverse = np.linalg.inv(rows[:, inside] + np.diag(ridge))
        coefficients, leverage = inverse @ (linear[inside] + ridge * centre), np.diag(inverse)
        information = np.diag(gram) - np.sum(rows * (inverse @ rows), axis=0)
        score = linear - coefficients @ rows
        information[inside] = 1 / leverage - ridge
        score[inside] = coefficients / leverage - ridge * centre
        information, score = np.maximum(information, 0.0) / noise, score / noise

        # Its Bayes factor for each slab and sign, times their prior. Where one outside would
        # overflow, all are scaled down.
        gains = score**2 / (information + precisions.min()) / 2
        gains[inside] = 0
        shift, by_sign = max(gains.max() - 300, 0.0), learned(negative, np.ones(2), signed)
        by_slab = learned(slab, np.full(levels, 1 / levels), alike)
        for level, sign, k in np.ndindex(factors.shape):
            precision, mean = precisions[level], means[level] * (1 - 2 * sign)
            after = precision + information[k]
            gain = ((score[k] + precision * mean) ** 2 / after - precision * mean**2) / 2 - shift
            factor = np.exp(min(gain, 400.0)) * np.sqrt(precision / after)
            factors[level, sign, k] = factor * by_slab[level, k] * by_sign[sign, k]

        # Its posterior odds in each class. A column in the model does not count itself.
        rates = shares * (expected + np.bincount(classes, np.ones(size), len(expected)))
        for i in range(size):
            rates[inside[i], classes[i]] -= shares[inside[i], classes[i]]
        evidence = factors.sum(axis=0).sum(axis=0) * (size < most)
        evidence[inside] = factors[:, :, inside].sum(axis=0).sum(axis=0)
        odds = rates @ np.ones(len(expected)) * evidence
        moves = np.append(odds, 1.0)  # The last draws the noise anew.
        moves[inside] = 1
        if step >= 0:
            times[step], models[step, :size] = 1 / moves.sum(), inside
            by_class += rates * (times[step] * evidence / (1 + odds))[:, None]

        k = drawn(moves)
        if k == columns or step < 0:
            b = coefficients + np.linalg.cholesky(noise * inverse) @ rng.standard_normal(size)
            square = total + b @ (rows[:, inside] @ b - 2 * linear[inside])
            noise = max(square, 1e-12 * total) / rng.chisquare(freedom)
        if (inside == k).any():
            size -= 1
            state[(inside == k).argmax()] = state[size]
        elif k < columns:
            level, sign = divmod(drawn(factors[:, :, k].ravel()), 2)
            state[size] = k, drawn(rates[k]), level, sign
            size += 1
    return by_class, models, times

"""The posterior of a spike-and-slab regression, by tempered Gibbs sampling.

    y = Σ_k b_k X_k + N(0, σ²),    b_k = 0, or drawn from one of L normal slabs with either sign

Each column in the model has a class and a slab. Given the other columns, the prior odds that
column k is in it, in class j and with slab l, are

    share_kj · (expected_j + n_j) · (1 / L + m_l) / (1 + Σ m)

where n_j and m_l count those others by class and by slab. Its sign has the odds (1 + s₊) : (1 + s₋),
where s counts them by sign. So the rates, sizes and signs of effects are learned. The coefficients
are integrated out.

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

    def scaled(self, factors: np.ndarray) -> "Regression":
        """With the columns multiplied by these."""
        gram, linear = self.gram * np.outer(factors, factors), self.linear * factors
        return self._replace(gram=gram, linear=linear)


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
    by_class, models, times = _run(*regression, *prior, start, steps, rng)
    return Draws(by_class / times.sum(), models, times / times.sum())


@compiled_on_first_call
def _run(
    gram: np.ndarray,
    linear: np.ndarray,
    total: float,
    freedom: int,
    most: int,
    shares: np.ndarray,
    expected: np.ndarray,
    slabs: np.ndarray,
    alike: np.ndarray,
    signed: np.ndarray,
    start: np.ndarray,
    steps: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    columns, size, levels = len(linear), len(start), len(slabs)
    means, precisions = slabs[:, 0].copy(), 1 / slabs[:, 1] ** 2
    model, classes, slab, sign = np.zeros((4, most + 1), np.int64)
    for i in range(size):
        model[i], classes[i], slab[i] = start[i], shares[start[i]].argmax(), precisions.argmin()
        sign[i] = 1 if linear[start[i]] > 0 else -1
    models, times = np.full((steps, most), -1, np.int32), np.zeros(steps)
    by_class, factors, noise = np.zeros(shares.shape), np.empty((levels, columns)), 1.0
    against = np.empty((levels, columns))  # the likelihood of the other sign, over the score's

    def drawn(rates: np.ndarray) -> int:
        """The first of exponential clocks to ring. A rounding error seldom changes which it is."""
        return int((rates / rng.standard_exponential(len(rates))).argmax())

    for step in range(-(steps // 10), steps):
        # Each column's information and score, given the other columns in the model.
        inside, ridge = model[:size], noise * precisions[slab[:size]]
        centre = sign[:size] * means[slab[:size]]
        information, score, rows = np.diag(gram).copy(), linear.copy(), gram[inside]
        inverse, coefficients = np.empty((0, 0)), np.empty(0)
        if size:
            inverse = np.linalg.inv(rows[:, inside] + np.diag(ridge))
            coefficients = inverse @ (linear[inside] + ridge * centre)
            slopes = inverse @ rows
            for i in range(size):
                for k in range(columns):
                    information[k] -= rows[i, k] * slopes[i, k]
                    score[k] -= rows[i, k] * coefficients[i]
        outside = np.ones(columns, np.bool_)
        counts, by_slab = expected.copy(), np.full(levels, 1 / levels)
        for i in range(size):
            information[model[i]] = 1 / inverse[i, i] - ridge[i]
            score[model[i]] = coefficients[i] / inverse[i, i] - ridge[i] * centre[i]
            outside[model[i]] = False
            counts[classes[i]] += 1
            by_slab[slab[i]] += alike[model[i]]

        # The prior chance of the sign that its score favours
        balance, voters = (
            np.full(columns, np.sum(sign[:size] * signed[inside])),
            signed[inside].sum(),
        )
        balance[inside] -= sign[:size]
        favoured = np.where(score > 0, 1, -1)
        chance = (1 + signed * favoured * balance / (1 + voters + outside)) / 2

        # Its Bayes factor under each slab. Where one outside would overflow, all are scaled down.
        gains = score**2 / (information + noise * precisions.min()) / (2 * noise)
        shift = max((gains * outside).max() - 300, 0.0)
        information, score = np.maximum(information, 0.0) / noise, score / noise
        for level in range(levels):
            prior, mean = precisions[level], means[level]
            for k in range(columns):
                shrunken, strength = prior / (prior + information[k]), abs(score[k])
                gain = ((strength + prior * mean) ** 2 * shrunken / prior - prior * mean**2) / 2
                against[level, k] = np.exp(-2 * strength * mean * shrunken)
                either = np.sqrt(shrunken) * (chance[k] + (1 - chance[k]) * against[level, k])
                factors[level, k] = np.exp(min(gain - shift, 400.0)) * either

        # Its posterior odds. A column in the model does not count itself.
        evidence, odds = by_slab / by_slab.sum() @ factors, shares @ counts
        unlearned = np.full(levels, 1 / levels) @ factors
        for k in range(columns):
            if not alike[k]:
                evidence[k] = unlearned[k]
            if size == most and outside[k]:
                evidence[k] = 0
        for i in range(size):
            k = model[i]
            odds[k] -= shares[k, classes[i]]
            if alike[k]:
                evidence[k] = (np.sum(factors[:, k] * by_slab) - factors[slab[i], k]) / (
                    by_slab.sum() - 1
                )
        odds *= evidence

        moves = np.ones(columns + 1)  # The last draws the noise anew.
        for k in range(columns):
            if outside[k]:
                moves[k] = odds[k]
        if step >= 0:
            times[step], models[step, :size] = 1 / moves.sum(), inside
            weight = times[step] * evidence / (1 + odds)
            for k in range(columns):
                for j in range(len(counts)):
                    by_class[k, j] += weight[k] * shares[k, j] * counts[j]
            for i in range(size):
                k, j = model[i], classes[i]
                by_class[k, j] -= weight[k] * shares[k, j]

        k = drawn(moves)
        if k == columns or step < 0:
            square = total
            if size:
                b = coefficients + np.linalg.cholesky(noise * inverse) @ rng.standard_normal(size)
                square += b @ (rows[:, inside] @ b - 2 * linear[inside])
            noise = max(square, 1e-12 * total) / rng.chisquare(freedom)
        if k < columns and outside[k]:
            model[size], classes[size] = k, drawn(shares[k] * counts)
            slab[size] = drawn(factors[:, k] * (by_slab if alike[k] else np.ones(levels)))
            turned = drawn(np.array([chance[k], (1 - chance[k]) * against[slab[size], k]]))
            sign[size] = favoured[k] * (1 - 2 * turned)
            size += 1
        elif k < columns:
            size -= 1
            i = (model == k).argmax()
            model[i], classes[i], slab[i] = model[size], classes[size], slab[size]
            sign[i] = sign[size]
    return by_class, models, times

"""Random walks given noisy readings, by a Kalman smoother whose cost is linear in their length.

    f_t = f_(t-1) + N(0, Q_t),    f_0 = 0,    with information D_t about f_t at each time.

Arrays are (T, n, r, ...) for n walks. A pass from the end gives J_t, all that times t and later
say of f_t. Then f_t given f_(t-1) has the mean H_t f_(t-1) + ... and the variance H_t Q_t, where
H_t = (I + Q_t J_t)⁻¹. Q_t may be singular, and D_t zero.
"""

from functools import cached_property

import numpy as np

MANY_ENTRIES = (
    8000  # From here on, a call for each entry of a product is quicker than broadcasting.
)


class RandomWalks:
    def __init__(self, steps: np.ndarray, information: np.ndarray) -> None:
        """From Q (T, r, r) and D (T, n, r, r)."""
        self._carry, self._passed = np.empty_like(information), np.empty_like(information)
        later, identity = np.zeros_like(information[0]), np.eye(steps.shape[1])
        for t in reversed(range(len(steps))):
            known = information[t] + later
            self._carry[t] = inverse(identity + product(steps[t], known))
            self._passed[t] = later = product(known, self._carry[t])
        self._noise = product(self._carry, steps[:, None])
        self.log_determinant = -log_determinant(self._carry)  # of I + (prior covariance) D

    def solve(self, values: np.ndarray) -> np.ndarray:
        """The posterior covariance times (T, n, r, c) values."""
        solved = values.copy()
        for t in reversed(range(1, len(values))):
            solved[t - 1] += product(self._carry[t].mT, solved[t])
        solved = product(self._noise, solved)
        for t in range(1, len(values)):
            solved[t] += product(self._carry[t], solved[t - 1])
        return solved

    @cached_property
    def variances(self) -> np.ndarray:
        """Of each f_t, (T, n, r, r)."""
        variances = self._noise.copy()
        for t, carry in enumerate(self._carry[1:], 1):
            variances[t] += product(product(carry, variances[t - 1]), carry.mT)
        return variances

    def covariance(self) -> np.ndarray:
        """Of all times together, (n, T, r, T, r)."""
        times, walks, rank, _ = self._carry.shape
        whole = np.zeros((walks, times, rank, times * rank))
        for t in range(times):
            before = t * rank
            whole[:, t, :, :before] = product(self._carry[t], whole[:, t - 1, :, :before])
            whole[:, t, :, before : before + rank] = self.variances[t]
        lower = whole.reshape(walks, times * rank, -1)
        below = np.tri(times * rank, dtype=bool)
        return np.where(below, lower, lower.mT).reshape(walks, times, rank, times, rank)

    def by_steps(self) -> np.ndarray:
        """The derivative of `log_determinant` by each Q_t, (T, r, r)."""
        passed, derivative = self._passed[1:], self._passed.sum(axis=1)
        derivative[1:] -= product(product(passed, self.variances[:-1]), passed).sum(axis=1)
        return derivative


def product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """`left @ right` for many tiny matrices. Most fits try ranks 1 and 2, where `@` is slow."""
    if not 0 < left.shape[-1] <= 2:
        return left @ right
    if left.shape[-1] == 2 and max(left.size, right.size) > MANY_ENTRIES:
        return _by_entry(left, right)
    result = left[..., :1] * right[..., :1, :]
    if left.shape[-1] == 2:
        result += left[..., 1:] * right[..., 1:, :]
    return result


def _by_entry(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    stack = np.broadcast_shapes(left.shape[:-2], right.shape[:-2])
    # Each entry lies together in memory, which makes the next product quicker too.
    result = np.empty((left.shape[-2], right.shape[-1], *stack))
    for i, j in np.ndindex(result.shape[:2]):
        np.multiply(left[..., i, 0], right[..., 0, j], out=result[i, j])
        result[i, j] += left[..., i, 1] * right[..., 1, j]
    return np.moveaxis(result, (0, 1), (-2, -1))


def inverse(stack: np.ndarray) -> np.ndarray:
    if stack.shape[-1] == 2:
        return stack[..., ::-1, ::-1].mT * [[1, -1], [-1, 1]] / _determinant(stack)[..., None, None]
    return 1 / stack if stack.shape[-1] == 1 else np.linalg.inv(stack)


def log_determinant(stack: np.ndarray) -> float:
    """Summed over the stack."""
    if stack.shape[-1] > 2:
        return np.linalg.slogdet(stack)[1].sum()
    return np.log(np.abs(stack if stack.shape[-1] == 1 else _determinant(stack))).sum()


def _determinant(stack: np.ndarray) -> np.ndarray:
    return stack[..., 0, 0] * stack[..., 1, 1] - stack[..., 0, 1] * stack[..., 1, 0]

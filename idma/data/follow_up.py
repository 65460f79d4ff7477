"""From visit times and the end of each subject's follow-up to the spans of a survival model."""

import numpy as np


def spans_and_events(
    subject: np.ndarray, times: np.ndarray, end: np.ndarray, event: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's (start, stop], and whether the event ends it.

    Rows are sorted by subject and time, and lie before their subject's `end`. A row's values hold
    until the next row, and a subject is at risk only from the first.
    """
    last = np.diff(subject, append=-1) != 0
    stop = np.where(last, end, np.roll(times, -1))
    return np.column_stack([times, stop]), np.where(last, event, 0.0)


def first_rows(subject: np.ndarray) -> np.ndarray:
    return np.diff(subject, prepend=-1) != 0


def out_of_order(subject: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The rows that are no later than their subject's row before."""
    return ~first_rows(subject) & (times <= np.roll(times, 1))

"""Detection p-values have the shape and the range of beta values, and are easily named instead."""

from pathlib import Path

from idma.data.sites import spread
from idma.read.matrix.joining import look_like_p_values
from idma.read.matrix.stored import Matrix
from idma.text.notes import Notes

_CELLS = 2**18


def holds_p_values(matrix: Matrix) -> bool:
    some = spread(len(matrix.sites), _CELLS // len(matrix.samples) + 1)
    return look_like_p_values(matrix.values.read(some))


def warn_of_p_values(matrices: list[Matrix], notes: Notes) -> None:
    """A warning and no refusal, as a panel of promoters is hardly methylated either."""
    for matrix in filter(holds_p_values, matrices):
        notes.warn(
            f"{Path(matrix.files[0]).name} is read as beta values, but most are close to 0, so "
            "hardly a site would be methylated. Detection p-values look like this. Check that "
            "`methylation` names the beta values."
        )

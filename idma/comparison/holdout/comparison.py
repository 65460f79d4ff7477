"""The held-out scores of many splits, summed up as the paper's Table 3."""

from dataclasses import asdict, dataclass, field, fields
from math import nan

import pandas as pd

WHOLE_STUDY = 0  # the number of the split that holds nobody out
FIGURES = ("rmse_m", "pmse_m", "rmse_y", "pmse_y", "mediators")
_MOST_NOTES = 3


@dataclass
class Score:
    """One method on one split. rmse is on the training subjects and pmse on the others."""

    method: str
    predictor: str = ""
    rmse_m: float = nan
    pmse_m: float = nan
    rmse_y: float = nan
    pmse_y: float = nan
    mediators: float = nan  # sites in the outcome model; NaN if the method could not run
    found: list = field(default_factory=list)  # sites that the method claims as mediators
    notes: list[str] = field(default_factory=list)


def score_table(scores: dict[int, list[Score]]) -> pd.DataFrame:
    """A row for each split, method and predictor."""
    rows = [{"split": split, **asdict(score)} for split in scores for score in scores[split]]
    table = pd.DataFrame(rows, columns=["split", *(column.name for column in fields(Score))])
    return table.astype(dict.fromkeys(FIGURES, float))


def comparison(scores: pd.DataFrame) -> pd.DataFrame:
    """Means and SDs over the splits on which each method ran."""
    rows = []
    splits = scores[scores["split"] != WHOLE_STUDY]
    for key, own in splits.groupby(["method", "predictor"], sort=False):
        figures = own[list(FIGURES)].agg(["mean", "std"]).to_numpy().T.ravel()
        rows.append([*key, own["mediators"].count(), *figures, _summed_notes(own["notes"])])
    columns = [name + suffix for name in FIGURES for suffix in ("", "_sd")]
    types = {"method": "str", "predictor": "str", "splits": int}
    types |= dict.fromkeys(columns, float) | {"note": "str"}
    return pd.DataFrame(rows, columns=list(types)).astype(types)


def stability(scores: pd.DataFrame) -> pd.DataFrame:
    """The share of a method's splits in which it claimed each mediator that it ever claimed."""
    ran = scores[(scores["split"] != WHOLE_STUDY) & scores["mediators"].notna()]
    ran = ran.drop_duplicates(["split", "method"])
    counts = _claims(ran).groupby(["method", "mediator"]).size()
    shares = counts / ran["method"].value_counts()[counts.index.get_level_values(0)].to_numpy()
    return shares.rename("share").reset_index()


def found(scores: pd.DataFrame) -> pd.DataFrame:
    """What each method claims when it is fitted to the whole study."""
    return _claims(scores[scores["split"] == WHOLE_STUDY].drop_duplicates("method"))


def _claims(scores: pd.DataFrame) -> pd.DataFrame:
    claims = scores[["method", "found"]].explode("found").dropna(ignore_index=True)
    return claims.rename(columns={"found": "mediator"}).astype("str")


def _summed_notes(notes: pd.Series) -> str:
    counts = notes.explode().value_counts().head(_MOST_NOTES)
    return " ".join(
        note if count == len(notes) else f"In {count} of {len(notes)} splits: {note}"
        for note, count in counts.items()
    )

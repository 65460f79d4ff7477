"""What the study calls things, and the units of its effects."""

import re
from dataclasses import dataclass

import pandas as pd

from idma.report.kit.wording import capital, listed
from idma.text.outcome_words import SCALES, kind_of

_TRANSFORMS = {"none": "{}", "log": "log({})", "log1p": "log(1+{})"}


@dataclass(frozen=True)
class Names:
    labels: dict[str, str]  # the words for a column
    exposure: str  # "GDS"
    levels: tuple[str, str] | None  # of a two-valued exposure: in the exposed, and in the others
    outcome: str  # "ADAS13"
    per: str  # "per point of GDS"
    amount: str  # what the outcome is counted in: "points", "log odds"
    site: str  # "CpG site"
    layer: str  # all the sites: "methylation"
    scale: str  # "M-value"

    @classmethod
    def of(cls, study: dict, settings: dict) -> "Names":
        labels = settings.get("labels") or {}
        exposure, outcome = (
            _TRANSFORMS[study[f"{role}_transform"]].format(labels.get(study[role], study[role]))
            for role in ("exposure", "outcome")
        )
        # The unit of a column is not the unit of its logarithm.
        unit = study["exposure_transform"] == "none" and settings["exposure_unit"]
        amount = study["outcome_transform"] == "none" and settings["outcome_unit"]
        levels = _levels(study) if study["exposure_binary"] else None
        per = f"per {_singular(unit)} of {exposure}"
        if levels:
            per = f"where {exposure} is {levels[0]} rather than {levels[1]}"
        if study["outcome_levels"]:
            cases, amount = study["outcome_levels"][1], "units of probability"
            if cases.lower() not in ("1", "yes", "true") and study["outcome"] not in labels:
                outcome = f"{cases} ({outcome})"
        is_methylation = study["values"] in ("beta", "percent", "m")
        return cls(
            labels=labels,
            exposure=exposure,
            levels=levels,
            outcome=outcome,
            per=per,
            amount=SCALES[kind_of(study)].unit or amount or "units",
            site="CpG site" if is_methylation else "feature",
            layer="methylation" if is_methylation else "the measured features",
            scale=study["mediator_scale"].removesuffix(" as given"),
        )

    @property
    def effect_unit(self) -> str:
        return f"{self.amount} of {self.outcome} {self.per}"

    @property
    def first_unit(self) -> str:
        return f"{self.scale} {self.per}"

    @property
    def second_unit(self) -> str:
        return f"{self.amount} of {self.outcome} per unit of the {self.site}'s {self.scale}"

    @property
    def site_title(self) -> str:
        return capital(self.site)

    def column(self, name: str) -> str:
        """A column's label, also where it stands as `name=level`."""
        if name in self.labels or "=" not in name:
            return self.labels.get(name, name)
        column, _, level = name.partition("=")
        return f"{self.column(column)}: {level}"

    def relabelled(self, sentence: str) -> str:
        """A sentence that an earlier step wrote about columns, with labels for their names."""
        names = "|".join(map(re.escape, sorted(self.labels, key=len, reverse=True))) or "(?!)"
        return re.sub(rf"(?<!\w)({names})(?!\w)", lambda found: self.labels[found[0]], sentence)


def site_names(sites: pd.DataFrame) -> list[str]:
    """Each site's id, followed by its gene or else its readable name."""
    known = sites.reindex(columns=["gene", "name"]).astype(object).bfill(axis=1).iloc[:, 0]
    return [
        f"{site}" if pd.isna(name) or name in ("", site) else f"{site} ({name})"
        for site, name in zip(sites["mediator"], known, strict=True)
    ]


def places(sites: pd.DataFrame) -> list[str]:
    """'chr14:22870439', or nothing where the annotation does not say."""
    known = sites.reindex(columns=["chromosome", "position"])
    positions = pd.to_numeric(known["position"], errors="coerce")
    return [
        "" if pd.isna(chromosome) or pd.isna(position) else f"chr{chromosome}:{position:.0f}"
        for chromosome, position in zip(known["chromosome"], positions, strict=True)
    ]


def _levels(study: dict) -> tuple[str, str]:
    if not study["unexposed"] and not study["exposed"]:
        return "1", "0"
    return (
        listed(study["exposed"], 4, "or") or "anything else",
        listed(study["unexposed"], 4, "or") or "not",
    )


def _singular(unit: str | bool | None) -> str:
    """'points' gives 'point', while 'ms' and 'Celsius' stay."""
    return re.sub(r"^([a-z-]{2,}[^sui])s$", r"\1", unit) if isinstance(unit, str) else "unit"

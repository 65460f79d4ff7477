"""One study of a run: the config's own, or one of its named analyses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from idma.settings.schema import input_files

SPLITS_PER_JOB = 5
_IDS = [f"columns.{name}" for name in ("sample", "site", "subject", "visit", "split")]
IMPORT = ["methylation", "samples", "reading", *_IDS]
# The settings that turn files into a panel, for the study and for new people alike.
PREPARATION = [
    "cell_reference",
    "columns",
    "exposure",
    "filters",
    "lags",
    "missing.covariates",
    "outcome",
    "phenotypes",
    "reading",
    "values",
    "visits",
]


@dataclass(frozen=True, eq=False)
class Study:
    name: str  # empty for the config's own
    prefix: str  # of its files within the results: "" or "analyses/NAME/"
    folder: Path
    config: dict

    @property
    def work(self) -> Path:
        return self.folder / "work"

    def settings(self, keys: Sequence[str]) -> dict:
        """`columns.sample` takes one setting from a group."""
        subset: dict = {}
        for key in keys:
            group, _, inner = key.partition(".")
            if inner:
                subset.setdefault(group, {})[inner] = self.config[group][inner]
            else:
                subset[key] = self.config[key]
        return subset

    def matrix_files(self) -> list[str]:
        return _matrix_and_samples(self.config)

    def study_files(self) -> list[str]:
        return input_files(self.config)

    def new_files(self) -> list[str]:
        return _matrix_and_samples(self.config.get("predict") or {})

    def truth_files(self) -> list[str]:
        return [self.config["truth"]] if self.config.get("truth") else []

    def hypothesis_files(self) -> list[str]:
        named = self.config.get("hypotheses", {})
        return [file for kind in ("sites", "scores", "sets") for file in named.get(kind, [])]

    def has_hypotheses(self) -> bool:
        return any(self.config.get("hypotheses", {}).values())

    def files(self) -> list[str]:
        own = [*self.new_files(), *self.truth_files(), *self.hypothesis_files()]
        return [*self.study_files(), *own]

    def split_batches(self) -> dict[str, list[int]]:
        """The held-out splits of each job. They do not depend on the number of cores."""
        last = self.config["holdout"]["splits"]
        batches: dict[str, list[int]] = {}
        for first in range(1, last + 1, SPLITS_PER_JOB):
            # Split 0 holds nobody out. A job of its own would mostly load libraries.
            splits = list(range(first if batches else 0, min(first + SPLITS_PER_JOB, last + 1)))
            batches[f"{first}-{splits[-1]}"] = splits
        return batches

    def split_files(self) -> list[Path]:
        return [self.work / f"holdout/{batch}.parquet" for batch in self.split_batches()]


def _matrix_and_samples(group: Mapping) -> list[str]:
    return [*group["methylation"], group["samples"]] if "methylation" in group else []

"""The demo's cohort, simulated to tell one plain story.

Depression raises a dementia score. Over half of that runs through four CpG sites, one of which has
a neighbour so like it that no analysis can tell the two apart. A little runs through the mix of
blood cells. Methylation responds four times as strongly in carriers of APOE4 as in the others.
Depression also advances an epigenetic clock, which has no bearing on the outcome.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import expit, logit, softmax

from idma.simulation.truth import Truth

PEOPLE, VISITS, SITES = 240, 3, 400
CARRIERS, CARRIER_RESPONSE, OTHER_RESPONSE = 1 / 3, 2.0, 0.5  # The mean response is 1.
SITE_SD = 0.35  # in M-values
FIRST_PATH = 0.06  # M-value per point of depression
SECOND_PATHS = np.array([2.0, 1.8, 1.6, 1.6])  # points of dementia per M-value
DIRECT = 0.2
CELLS = {"granulocytes": 0.58, "lymphocytes": 0.32, "monocytes": 0.10}
CELL_SHIFT, CELL_EFFECT = 0.04, 10.0  # granulocytes: log odds per point; points per whole share
# Each site's part in the story, by its place before the sites are shuffled.
MEDIATORS, TWIN, RESPONDING = slice(0, 4), 4, slice(0, 80)
CLOCK, CELL_MARKERS = slice(80, 100), slice(100, 160)


@dataclass(frozen=True)
class Cohort:
    tables: dict[str, pd.DataFrame]  # betas, samples, annotation and clock
    truth: Truth


def cohort(seed: int = 1) -> Cohort:
    rng = np.random.default_rng(seed)
    person = np.repeat(np.arange(PEOPLE), VISITS)
    samples = _samples(rng, person)
    exposure = samples["depression_score"].to_numpy(float)
    response = np.where(samples["apoe4"] == "carrier", CARRIER_RESPONSE, OTHER_RESPONSE)
    years_over_74 = samples["age"].to_numpy() - 74

    signs = rng.choice([-1.0, 1.0], SITES)
    first_paths = np.zeros(SITES)
    first_paths[RESPONDING] = FIRST_PATH * signs[RESPONDING]
    changes = SITE_SD * _partly_stable(rng, person, SITES)
    changes += np.outer(exposure * response, first_paths)
    changes[:, TWIN] = changes[:, TWIN - 1] + rng.normal(0, SITE_SD / 12, len(person))
    changes[:, CLOCK] += np.outer(0.02 * (years_over_74 + 0.6 * exposure), signs[CLOCK])

    odds = np.log([*CELLS.values()]) + 0.2 * _partly_stable(rng, person, len(CELLS))
    odds[:, 0] += CELL_SHIFT * exposure
    fractions = softmax(odds, axis=1)
    profiles = np.tile(rng.uniform(0.2, 0.8, SITES), (len(CELLS), 1))
    markers = np.arange(SITES)[CELL_MARKERS]
    profiles[:, markers] = np.where(markers % len(CELLS) == np.c_[: len(CELLS)], 0.1, 0.85)
    changes[:, markers] /= 3
    betas = expit(logit(fractions @ profiles) + np.log(2) * changes)

    second_paths = SECOND_PATHS * signs[MEDIATORS]
    outcome = 12 + 0.1 * years_over_74 + DIRECT * exposure + CELL_EFFECT * fractions[:, 0]
    outcome += changes[:, MEDIATORS] @ second_paths + 2 * _partly_stable(rng, person, 1)[:, 0]
    samples["dementia_score"] = outcome.round(1)
    samples[list(CELLS)] = fractions.round(4)

    annotation = _annotation(rng)
    sites = annotation["site"]
    rows = pd.MultiIndex.from_frame(samples[["subject", "visit"]])
    through_cells = CELL_EFFECT * CELL_SHIFT * fractions[:, 0] * (1 - fractions[:, 0])
    effects = np.outer(response, first_paths[MEDIATORS] * second_paths)
    by_site = {
        "betas": pd.DataFrame(betas.T.round(4), sites, samples["sample"]),
        "annotation": annotation.set_index("site"),
        "clock": pd.DataFrame({"weight": 15 * signs}, sites)[CLOCK],
    }
    return Cohort(
        {name: table.sort_index().reset_index() for name, table in by_site.items()}
        | {"samples": samples},
        Truth(
            study="demo",
            rank=1,
            direct=pd.Series(DIRECT + through_cells, rows),
            effects=pd.DataFrame(effects, rows, sites[MEDIATORS]),
        ),
    )


def _samples(rng: Generator, person: np.ndarray) -> pd.DataFrame:
    subject = pd.Series(person + 1).map("SIM{:03d}".format)
    year = np.tile(np.arange(VISITS), PEOPLE)
    visit = pd.Series(year + 1).map("year{}".format)
    return pd.DataFrame(
        {
            "sample": subject + "_" + visit,
            "subject": subject,
            "visit": visit,
            "depression_score": rng.poisson(rng.gamma(4, 0.7, PEOPLE)[person]),
            "age": (rng.normal(73, 6, PEOPLE)[person] + year).round(1),
            "sex": rng.choice(["female", "male"], PEOPLE)[person],
            "apoe4": np.where(rng.random(PEOPLE) < CARRIERS, "carrier", "non-carrier")[person],
            "plate": [f"plate{1 + place // 96}" for place in rng.permutation(len(person))],
        }
    )


def _partly_stable(rng: Generator, person: np.ndarray, columns: int) -> np.ndarray:
    """Noise of variance 1, of which 40% stays with a person from visit to visit."""
    stable = rng.normal(size=(PEOPLE, columns))[person]
    return np.sqrt(0.4) * stable + np.sqrt(0.6) * rng.normal(size=stable.shape)


def _annotation(rng: Generator) -> pd.DataFrame:
    """Names that cannot be taken for real ones, in an order that says nothing of a site's part."""
    place = rng.permutation(SITES) * 2
    place[TWIN] = place[TWIN - 1] + 1
    position = rng.integers(1, 10**8, SITES)
    position[TWIN] = position[TWIN - 1] + 40
    return pd.DataFrame(
        {
            "site": [f"simcg{number + 1:04d}" for number in place],
            "gene": [f"SIMGENE{number // 2 + 1}" for number in place],
            "chromosome": 1 + place // 2 * 22 // SITES,
            "position": position,
        }
    )

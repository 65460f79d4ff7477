"""What the simulation target runs: the cases of each table, and their division into jobs."""

from dataclasses import dataclass, field
from itertools import product

# The paper's simulations have no intercept, and two factors.
PAPER_MODEL = {"intercept": False, "rank": 2}
REPLICATES_PER_JOB = 10
_PAPER_TABLES = ["setting1", "setting2", "setting3", "robustness"]
_PAPER_SIZES = list(product((30, 100), (50, 100)))


@dataclass(frozen=True)
class Case:
    """A simulated study, and the options of `IDMA` for it."""

    study: str
    n: int
    p: int | None
    variant: str
    drawn_with: dict = field(default_factory=dict)  # further keywords of `simulate`
    model: dict = field(default_factory=PAPER_MODEL.copy)


def cases(table: str, power: dict | None = None) -> list[Case]:
    if table == "robustness":
        return _robustness()
    if power and table == "power":
        return _power(power)
    noises = ("per-site",) if table == "setting3" else ("per-site", "printed")
    return [Case(table, n, p, noise, {"noise": noise}) for noise in noises for p, n in _PAPER_SIZES]


def batches(settings: dict) -> dict[str, dict]:
    """The jobs for these `simulation` settings, by name: each is some replicates of one table."""
    tables = settings["tables"] or ([] if settings["power"] else _PAPER_TABLES)
    jobs = {}
    for table in [*tables, "power"] if settings["power"] else tables:
        for first in range(1, settings["replicates"] + 1, REPLICATES_PER_JOB):
            numbers = list(range(first, settings["replicates"] + 1)[:REPLICATES_PER_JOB])
            jobs[f"{table}-{first}-{numbers[-1]}"] = {
                "table": table,
                "numbers": numbers,
                "methods": settings["methods"],
                "power": settings["power"] if table == "power" else None,
            }
    return jobs


def memory_mb(job: dict) -> int:
    """Four copies of the largest study in double precision, beside the program."""
    return 1000 + max(_values(job)) * 32 // 10**6


def minutes(job: dict) -> int:
    """A generous limit: 15 seconds a study, and 1 more for each million values."""
    return 10 + len(job["numbers"]) * sum(15 + values // 10**6 for values in _values(job)) // 60


def _values(job: dict) -> list[int]:
    """A bound on each study's size. Unless asked, none has over 5 visits or 2,000 sites."""
    return [
        case.n * (case.drawn_with.get("visits") or 5) * (case.p or 2000)
        for case in cases(job["table"], job["power"])
    ]


def _robustness() -> list[Case]:
    departures = {
        "nonlinear link": {"nonlinear": True},
        "unmeasured confounder": {"hidden_confounder": True},
        "heavy tails": {"heavy_tails": True},
    }
    return [
        *(Case("setting1", 100, 100, name, change) for name, change in departures.items()),
        Case("setting1", 50, 500, "p = 10 n"),
        Case("setting1", 300, 30, "n = 10 p"),
        Case("setting1", 100, 100, "intercept, automatic rank", model={}),
    ]


def _power(plan: dict) -> list[Case]:
    shared = {"visits": plan["visits"], "missed": plan["missed"]}
    return [
        Case(plan["study"], n, plan["sites"], f"{effect:g}", {**shared, "effect": effect}, {})
        for effect, n in product(plan["effects"], plan["subjects"])
    ]

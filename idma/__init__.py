"""Individualized dynamic mediation analysis."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from idma.data.panel import Panel
    from idma.model.estimator import IDMA
    from idma.model.named import estimate
    from idma.model.result import load

__all__ = ["IDMA", "Panel", "estimate", "load"]

# Imported on first use: Snakemake imports the package in every job, mostly for its settings.
_MODULES = {
    "IDMA": "idma.model.estimator",
    "Panel": "idma.data.panel",
    "estimate": "idma.model.named",
    "load": "idma.model.result",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'idma' has no attribute {name!r}")
    return getattr(import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return __all__

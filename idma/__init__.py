"""Individualized dynamic mediation analysis."""

from idma.panel import Panel

__all__ = ["Panel"]

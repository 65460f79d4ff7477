"""The regions' tables. They are made by the job that fits the sites, and share its first paths."""

import logging
import tempfile
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq

from idma.analysis.regions.forming import close_runs, form_regions
from idma.analysis.regions.mediation import NO_PATHS, UNTESTED, assess_regions
from idma.analysis.regions.tables import NO_MEMBERS, NO_REGIONS, bed_text, region_tables
from idma.data.panel import Panel
from idma.data.scaling import Scaling
from idma.errors import InputError
from idma.model.discovery.steps import Discovery
from idma.model.estimator import IDMA
from idma.model.tuning import FDR_LEVEL
from idma.store.atomic import atomic
from idma.store.results import write_result

log = logging.getLogger(__name__)


def write(
    estimator: IDMA, panel: Panel, found: Discovery, scaling: Scaling, gap: int, work: Path
) -> None:
    """Without positions or regions, the tables have their columns and no rows."""
    annotation = _read_places(work / "prepared" / "annotation.parquet")
    table, members, runs = NO_REGIONS, NO_MEMBERS, close_runs(annotation, gap)
    if gap and len(runs):
        with tempfile.TemporaryDirectory(dir=work) as scratch:
            design, path = found.outcome.terms.design, Path(scratch, "scores.f32")
            regions = form_regions(panel.sites, design, runs, gap, path)
            if len(regions.site):
                try:
                    tests = assess_regions(estimator, panel, found, regions)
                except InputError as error:  # The sites' results still stand.
                    log.warning("The regions could not be tested. %s", error)
                    tests = UNTESTED, NO_PATHS
                table, members = region_tables(regions, *tests, annotation, scaling)
    mediating = table[table["q_value"] < FDR_LEVEL]
    log.info("Regions: %d tested, %d mediating.", len(table), len(mediating))
    for name, content in ("regions", table), ("region_sites", members):
        write_result(work, name, content, found.outcome.terms.kind)
    sites = annotation[(found.sites["q_value"] < FDR_LEVEL).to_numpy()]
    with atomic(work.parent / "mediators.bed") as partial:
        partial.write_text(bed_text(sites, mediating), encoding="utf-8")


def _read_places(path: Path) -> pd.DataFrame:
    wanted = {"mediator", "chromosome", "position", "gene"}
    return pd.read_parquet(path, columns=[n for n in pq.read_schema(path).names if n in wanted])

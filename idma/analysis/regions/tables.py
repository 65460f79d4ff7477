"""Regions as a user sees them: named, with their genes, in the user's units, and as a BED file."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from idma.analysis.regions.forming import Regions
from idma.data.scaling import Scaling

EFFECTS = ["mean_effect", "lower", "upper"]
NO_REGIONS = pd.DataFrame(
    columns=[
        "region",
        "chromosome",
        "start",
        "end",
        "sites",
        "gene",
        "p_value",
        "q_value",
        *EFFECTS,
    ]
).astype(
    dict.fromkeys(["region", "chromosome", "gene"], "str")
    | dict.fromkeys(["start", "end", "sites"], int)
    | dict.fromkeys(["p_value", "q_value", *EFFECTS], float)
)
NO_MEMBERS = pd.DataFrame(columns=["region", "mediator", "sign", "beta", "beta_se"]).astype(
    {"region": "str", "mediator": "str", "sign": int, "beta": float, "beta_se": float}
)
BED_NOTE = "# Positions are on the genome build of the study's annotation, or of its sites' ids."


def region_tables(
    regions: Regions,
    tests: pd.DataFrame,
    second_paths: pd.DataFrame,
    annotation: pd.DataFrame,
    scaling: Scaling,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each region, and one for each of their sites."""
    sites = annotation.iloc[regions.site].reset_index(drop=True)
    table = sites.groupby(regions.region).agg(
        chromosome=("chromosome", "first"),
        start=("position", "min"),
        end=("position", "max"),
        sites=("position", "size"),
    )
    place = table.astype("str")
    names = _chromosomes(place["chromosome"]) + ":" + place["start"] + "-" + place["end"]
    repeat = names.groupby(names).cumcount()  # Replicate probes share a position.
    table["region"] = names.where(repeat == 0, names + "." + (repeat + 1).astype("str"))
    table["gene"] = _genes(sites.reindex(columns=["gene"])["gene"], regions.region)
    table = table.join(tests)
    table[EFFECTS] *= scaling.outcome_scale / scaling.exposure_scale

    members = second_paths.reindex(regions.site).reset_index(drop=True)
    members = members.mul(scaling.outcome_scale / scaling.site_scale[regions.site], axis=0).assign(
        region=table["region"].array[regions.region],
        mediator=sites["mediator"],
        sign=np.sign(regions.weight),
    )
    members = members.iloc[np.argsort(regions.region, kind="stable")]
    return _shaped(table, NO_REGIONS), _shaped(members, NO_MEMBERS)


def bed_text(sites: pd.DataFrame, regions: pd.DataFrame) -> str:
    """BED counts from 0 and leaves out the end. Sites without a position cannot be in it."""
    placed = sites.reindex(columns=["mediator", "chromosome", "position"]).dropna()
    rows = [(c, at, at, name) for name, c, at in placed.itertuples(index=False)]
    rows += regions[["chromosome", "start", "end", "region"]].itertuples(index=False, name=None)
    table = pd.DataFrame(rows, columns=["chromosome", "start", "end", "name"])
    table["chromosome"] = _chromosomes(table["chromosome"].astype("str"))
    # As in the other tables, a spreadsheet must not run a name as a formula.
    table["name"] = table["name"].astype("str").str.replace(r"^\s*([=+\-@])", r"'\1", regex=True)
    lines = [
        "\t".join("_".join(str(cell).split()) for cell in (chromosome, start - 1, end, name))
        for chromosome, start, end, name in table.sort_values(list(table)).itertuples(index=False)
    ]
    return "\n".join([BED_NOTE, *lines]) + "\n"


def _shaped(table: pd.DataFrame, empty: pd.DataFrame) -> pd.DataFrame:
    return table[empty.columns].astype(empty.dtypes).reset_index(drop=True)


def _chromosomes(bare: pd.Series) -> pd.Series:
    return "chr" + bare.replace("MT", "M")


def _genes(genes: pd.Series, region: np.ndarray) -> pd.Series:
    """Each region's genes, once each. Arrow joins them ten times as fast as pandas."""
    pairs = pd.DataFrame({"region": region, "gene": genes.astype("str")}).dropna().drop_duplicates()
    pairs = pairs.assign(gene=pairs["gene"].str.split(";")).explode("gene").drop_duplicates()
    table = pa.table({"region": pairs["region"], "gene": pa.array(pairs["gene"], pa.string())})
    lists = table.group_by("region", use_threads=False).aggregate([("gene", "list")])
    joined = pc.binary_join(lists["gene_list"], ";")
    return pd.Series(joined.to_pylist(), lists["region"].to_numpy(), dtype="str")

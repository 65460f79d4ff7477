"""bedMethyl, and BED files beside sequencing data."""

import numpy as np
import pandas as pd
import pytest

from idma.analysis.regions.tables import bed_text

PLACES = 10_469 + np.array([0, 1, *range(100, 1900, 100)])
MODKIT = "chrom chromStart chromEnd name score strand thickStart thickEnd color valid_coverage "
MODKIT += "percent_modified count_modified count_canonical count_other_mod count_delete count_fail "
MODKIT += "count_diff count_nocall"


def bed_methyl(form, reads):
    lines = [MODKIT.replace(" ", "\t")] * (form == "header")
    for place, count in zip(PLACES, reads, strict=True):
        kinds = {"h": 1, "m,CG,0" if form == "motif" else "m": count}
        for code, modified in ({".": count} if form == "encode" else kinds).items():
            first = f"chr1 {place - 1} {place} {code} 20 + {place - 1} {place} 255,0,0 "
            rest = f"20 {5 * modified:.2f}" + f" {modified} 0 0 0 0 0 0" * (form != "encode")
            lines.append(first.replace(" ", "\t") + rest.replace(" ", " \t"[form != "spaces"]))
    return "\n".join(lines) + "\n"


def methylkit(_, reads):
    table = pd.DataFrame({"chr": "chr1", "base": PLACES, "strand": "F", "coverage": 20})
    table = table.assign(freqC=5.0 * reads.to_numpy(), freqT=100 - 5.0 * reads.to_numpy())
    return table.set_axis([f"chr1.{p}" for p in PLACES]).to_csv(sep="\t", index_label="chrBase")


@pytest.mark.parametrize("form", ["header", "motif", "spaces", "encode", "methylkit"])
def test_percentages_with_their_depth_take_the_pseudocount(study, form):
    reads = (24 * study.betas - 2).round().clip(0, 20).astype(int)[study.samples["sample"][::3]]
    for sample, counts in reads.items():
        write = methylkit if form == "methylkit" else bed_methyl
        (study.folder / f"{sample}.bed").write_text(write(form, counts))
    files = sorted(study.folder.glob("*.bed"))
    result = study.run(methylation=files, reading={"pseudocount": 1}, columns={"covariates": []})
    assert list(result.panel.mediators) == [f"chr1:{place}" for place in PLACES]
    np.testing.assert_allclose(result.values, np.log2((reads + 1) / (21 - reads)).T, atol=1e-5)


@pytest.mark.parametrize(
    ("name", "header"),
    [
        ("a.bed", ""),
        ("a.bed", "track name=a\n"),
        ("a.bed", "chr\tstart\tend\tname\n"),
        ("a.tsv", "#chrom\tchromStart\tchromEnd\tname\n"),
    ],
)
def test_a_bed_file_counts_from_zero_and_covers_its_intervals(study, name, header):
    study.betas.index = [f"chr1:{place}" for place in PLACES]
    rows = (
        "chr1\t10469\t10470\tA\nchr1\t10568\t10868\tB\nchr1\t10600\t10610\tC\nchr2\t0\t99999\tD\n"
    )
    (path := study.folder / name).write_text(header + rows)
    inside = {"chr1:10470": "A", "chr1:10569": "B", "chr1:10669": "B", "chr1:10769": "B"}
    assert set(study.run(filters={"masks": [path]}).reasons) == set(inside)
    annotation = study.run(annotation=path).annotation.set_index("mediator")
    assert annotation["name"].dropna().to_dict() == inside
    assert annotation["position"].tolist() == PLACES.tolist()


def test_a_bed_file_places_the_probes_that_it_names(study):
    table = pd.DataFrame({"c": "chr1", "s": PLACES - 1, "e": PLACES + 1, "n": study.betas.index})
    path = study.save("probes.bed", table, sep="\t", header=False)
    assert study.run(annotation=path).annotation["position"].tolist() == PLACES.tolist()
    path = study.save("mask.bed", table[:2], sep="\t", header=False)
    assert set(study.run(filters={"masks": [path]}).reasons) == set(study.betas.index[:2])


@pytest.mark.parametrize(
    ("separator", "note"), [(",", "one\n\ntwo"), (",", 'a, b\nsaid "c", d, e\nf'), ("\t", "x\ny")]
)
def test_line_breaks_in_an_annotations_cells(study, separator, note):
    table = pd.DataFrame({"probe": study.betas.index, "note": note, "chr": 1, "gene": "AHRR"})
    annotation = study.run(annotation=study.save("a.csv", table, sep=separator)).annotation
    assert set(annotation["gene"]) == {"AHRR"} and set(annotation["annotation_note"]) == {note}


def test_a_name_in_the_bed_that_is_written_stays_text():
    sites = pd.DataFrame({"mediator": ["=1+1"], "chromosome": "1", "position": 5})
    regions = pd.DataFrame(columns=["chromosome", "start", "end", "region"])
    assert bed_text(sites, regions).endswith("chr1\t4\t5\t'=1+1\n")

"""However a study's values are laid out in files, they give the same panel."""

import numpy as np
import pandas as pd
import pytest

from idma.errors import InputError
from idma.read.formats.sheet import Reading
from idma.read.matrix.records import sample_of_file
from idma.store.imported import import_matrices


def long(study):
    cells = study.betas.rename_axis(index="cpg", columns="sample").stack().rename("beta")
    return cells.reset_index().merge(study.samples[["sample", "subject", "visit"]])


def turned(study):
    keys = study.samples[["subject", "visit"]].set_axis(study.samples["sample"])
    return keys.join(study.betas.T).sample(frac=1, random_state=0)


def named(study, form):
    labels = [form.format(**row) for row in study.samples.to_dict("records")]
    return study.betas.set_axis(labels, axis=1).reset_index(names="probe")


def tcga(study):
    parts = {"Beta_value": study.betas, "Gene_Symbol": study.betas.map(lambda _: "A1")}
    table = pd.concat(parts | {"Chromosome": study.betas * 0 + 7}, axis=1).swaplevel(axis=1)
    table = table.sort_index(axis=1).reset_index(names="Hybridization REF")
    return table.rename(columns={"": "Composite Element REF"})


def sites(study):
    return study.betas.reset_index(names="probe")


SHAPES = {
    "long": lambda s: {"m": long(s)[["sample", "cpg", "beta"]].sample(frac=1, random_state=0)},
    "long, from melt": lambda s: {
        "m": long(s).iloc[:, :3].set_axis(["Var1", "Var2", "value"], axis=1)
    },
    "long, by subject and visit": lambda s: {"m": long(s).drop(columns="sample")},
    "rows by subject and visit": lambda s: {"m": turned(s)},
    "columns by subject and visit": lambda s: {"m": named(s, "{subject}.{visit}")},
    "columns by visit and subject": lambda s: {"m": named(s, "{visit}_{subject}")},
    "a file for each visit": lambda s: {
        f"betas_{visit}": named(s, "{subject}").iloc[:, [0, *range(visit, 37, 3)]]
        for visit in (1, 2, 3)
    },
    "a file for each chromosome": lambda s: {"a": sites(s)[:7], "b": sites(s).iloc[7:, ::-1]},
    "files by chromosome and batch": lambda s: {
        f"{first}{batch}": sites(s).iloc[first::2, [0, *range(batch, 37, 2)]]
        for first in (0, 1)
        for batch in (1, 2)
    },
    "a file for each sample": lambda s: {
        f"{name}_noob": sites(s)[["probe", name]].set_axis(["ID_REF", "VALUE"], axis=1)
        for name in s.betas
    },
    "two header rows": lambda s: {"m": tcga(s)},
}


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_gives_the_same_values(study, shape):
    files = [study.save(f"{name}.csv", table) for name, table in SHAPES[shape](study).items()]
    found = study.run(methylation=files)
    betas = study.betas.T.loc[found.values.index]
    assert found.values.shape == (36, 20) and list(found.values) == list(betas)
    np.testing.assert_allclose(found.values, np.log2(betas / (1 - betas)), atol=1e-5)
    assert set(map(str, files)) <= found.study["checksums"].keys()


def test_a_study_with_no_sample_ids_at_all(study):
    expected, matrix = study.run(), study.save("m.csv", turned(study))
    study.samples = study.samples.drop(columns="sample")
    found = study.run(methylation=matrix, columns={"sample": None})
    np.testing.assert_array_equal(found.values, expected.values)


def test_replicates_cannot_be_told_by_subject_and_visit(study):
    matrix = study.save("m.csv", turned(study))
    study.samples.loc[1, "visit"] = 1
    with pytest.raises(InputError, match="several for 'p0' at '1'"):
        study.run(methylation=matrix)


def test_a_long_table_with_two_values_for_one_cell(study):
    table = long(study)
    with pytest.raises(InputError, match="'a01' has two values for the site 'cg00000000'"):
        study.run(methylation=study.save("m.csv", pd.concat([table, table[1:2]])))


def test_a_column_of_clinics_named_site_makes_no_long_table(study):
    table = study.betas.T.set_axis([f"m{n}" for n in range(20)], axis=1).iloc[:, :1]
    table = table.assign(site=["Leeds", "York"] * 18).reset_index(names="sample")
    assert list(study.run(methylation=study.save("m.csv", table)).values) == ["m0"]


@pytest.mark.parametrize(
    ("text", "sites"),
    [
        (",M,ratio\ns1,0.5,0.25\ns2,0.75,0.5\n", ["M", "ratio"]),
        ("probe,Beta,s1_beta,s2_beta\ncg01,3,0.5,0.75\n", ["cg01"]),
        ("region,chr,start,s1,s2\nDMR1,chr1,100,0.5,0.75\n", ["DMR1"]),
        ("gene,chr,start,s1,s2\nAHRR,chr1,100,0.5,0.75\n", ["chr1:100"]),
    ],
)
def test_small_matrices_that_resemble_other_shapes(tmp_path, text, sites):
    frame = read(tmp_path, {"m": text})
    assert list(frame.index) == sites and frame.iloc[0].to_dict() == {"s1": 0.5, "s2": 0.75}


def test_detection_p_values_in_a_second_file(study):
    p = study.betas * 0 + 1e-4
    p.loc["cg00000003", "a05"], p.loc["cg00000004", "a06"] = 0.02, 0.01
    files = [study.save("p.csv", p.iloc[::-1, ::-1].T, index=True), study.folder / "betas.csv"]
    found = study.run(methylation=files)
    assert list(found.values.stack().loc[pd.isna].index) == [("a05", "cg00000003")]
    assert "detection" not in found.warnings
    study.save("p.csv", p.iloc[:, 1:].add_suffix(".Detection Pval"), index=True)
    assert "20 values have no detection p" in study.run(methylation=files).warnings
    study.save("p.csv", p.mask(study.betas > 0.55, 0.02), index=True)
    with pytest.raises(InputError, match="Every sample.*reading.detection_p"):
        study.run(methylation=files, filters={"sample_missing": 0.05})


@pytest.mark.parametrize("name", ["s1_DectionPvalue", "DectionPvalue", "s1.Detecton.P.Value"])
def test_misspelled_detection_columns(read_matrix, name):
    frame = read_matrix(f"ID,s1,{name}\ncg01,0.5,0.2\ncg02,0.75,0\n", ["s1"])
    np.testing.assert_array_equal(frame["s1"], [np.nan, 0.75])


def test_files_of_other_sites_must_share_a_scale(study):
    files = [study.save("a.csv", sites(study)[:10])]
    files.append(study.save("b.csv", study.betas[10:] * 100, index=True))
    with pytest.raises(InputError, match="a.csv has values within 0 to 1, and .*b.csv does not"):
        study.run(methylation=files)


def read(tmp_path, files, ids=("s1", "s2"), limit=None, **settings):
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    paths = [str(tmp_path / name) for name in files]
    (matrix,) = import_matrices(paths, tmp_path, list(ids), Reading(**settings), None, limit)
    return pd.DataFrame(matrix.values.read(slice(None)).T, matrix.sites, matrix.samples)


def spaced(text):
    return text.replace(" ", "\t").replace(";", "\n") + "\n"


COUNTS = {
    "two counts": {
        "m": "site,s1_methylated,s1_unmethylated,s2_methylated,s2_unmethylated\n"
        "chr1:100,15,10,1,2\nchr2:100,0,0,3000,1000\n"
    },
    "counts and depth": {
        "m": "chr,pos,strand,s1.X,s1.N,s2.X,s2.N\nchr1,1e+02,+,15,25,1,3\nchr2,100,-,0,0,30,40\n"
    },
    "fractions and depth": {
        "m": "chrom,start,s1,s1_cov,s2,s2_cov\nchr1,100,0.6,25,0.33,3\nchr2,100,0,0,0.75,40\n"
    },
    "fractions named as counts": {
        "m": "#chr,pos,s1_meth,s1_cov,s2_meth,s2_cov\nchr1,100,0.6,25,0,3\nchr2,100,0,0,0.75,40\n"
    },
    "positions in a file for each chromosome": {
        "chr1.csv": "pos,s1_M,s1_U,s2_M,s2_U\n100,15,10,1,2\n",
        "m_chr2.csv": "pos,s1_M,s1_U,s2_M,s2_U\n100,0,0,30,10\n",
    },
    "long": {
        "m": "sample,chr,pos,meth,coverage\ns1,chr1,100,15,25\ns2,chr1,100,1,3\ns2,chr2,100,30,40\n"
    },
    "coverage files": {
        "s1_R1_val_1_bismark_bt2.bismark.cov": spaced("chr1 100 100 60 15 10"),
        "GSM7_s2.cov": spaced("chr2 100 100 75 30 10;chr1 100 100 33.3 1 2"),
        "s10.cov": spaced("chr1 100 100 0 0 50"),
    },
    "bedGraph": {
        "s1.bedGraph": 'track type="bedGraph"\n' + spaced("chr1 99 100 60 15 10"),
        "s2.bedGraph": 'track type="bedGraph"\n' + spaced("chr2 99 101 75 30 10"),
    },
    "cytosine reports": {
        "s1.CX_report.txt": spaced("chr1 100 + 15 10 CG CGA;chr1 104 - 0 30 CHH CAT"),
        "s2.CX_report.txt": spaced("chr1 100 + 0 0 CG CGA;chr2 100 + 30 10 CG CGT"),
    },
    "coverage files from a spreadsheet": {
        "s1.csv": "Sample 1;;;;;;\nchr1;1,0E+02;100;60,0;15;10;\nTotal;100;100;60;15;10;\n",
        "s2.csv": "chr2,100,100,75,30,10\n",
    },
    "DSS": {"s1": spaced("chr pos N X;chr1 100 25 15"), "s2": spaced("chr pos N X;chr2 100 40 30")},
}


@pytest.mark.parametrize("form", COUNTS)
def test_read_counts_take_no_offset_and_need_depth(tmp_path, form):
    frame = read(tmp_path, COUNTS[form])
    assert list(frame.index) == ["chr1:100", "chr2:100"] and list(frame) == ["s1", "s2"]
    np.testing.assert_allclose(frame, [[0.6, np.nan], [np.nan, 0.75]], rtol=1e-6)


def test_depth_and_pseudocount_can_be_set(tmp_path):
    frame = read(tmp_path, COUNTS["coverage files"], min_depth=3, pseudocount=1)
    np.testing.assert_allclose(frame.loc["chr1:100"], [16 / 27, 2 / 5], rtol=1e-6)


def test_counts_are_told_from_an_array_by_their_size(tmp_path):
    for cells, expected in ("15,10", 0.6), ("1500,1400", 0.5):
        frame = read(tmp_path, {"m": f"id,s1_meth,s1_unmeth\ncg01,{cells}\n"})
        assert frame.loc["cg01", "s1"] == pytest.approx(expected)


def test_more_methylated_reads_than_reads(tmp_path):
    with pytest.raises(InputError, match="80 methylated reads of 25"):
        read(tmp_path, {"m": "site,s1_meth,s1_cov\nchr1:100,80,25\n"})


def test_the_start_of_files_with_other_sites_shows_no_false_gaps(tmp_path):
    rows = [f"chr1\t{n}\t{n}\t50\t10\t10\n" for n in range(1000)]
    frame = read(tmp_path, {"s1": "".join(rows[::4]), "s2": "".join(rows)}, limit=200)
    assert frame.shape == (100, 2) and frame.notna().all(axis=None)


def test_files_named_after_no_sample_get_one_message(tmp_path):
    with pytest.raises(InputError, match="^[^\n]*'s10.cov', match none of the table's: 'a'"):
        read(tmp_path, COUNTS["coverage files"], ids="ab")


def test_the_longest_id_in_a_file_name_wins(tmp_path):
    ids = {"p1": "P1", "p1.2": "P1-2", "1": "1"}
    assert sample_of_file(tmp_path / "P1_2_val_1.cov", ids) == "P1-2"
    assert sample_of_file(tmp_path / "P12_val_1.cov", ids) is None


def test_chromosome_and_position_reach_the_annotation(study):
    places = {"chr": ["chr1"] * 9 + ["chr2"] * 9 + ["chrX"] * 2, "pos": np.arange(20) % 9 + 500}
    matrix = study.save("m.csv", pd.DataFrame(places).join(study.betas.reset_index(drop=True)))
    genes = study.save("genes.csv", pd.DataFrame(places).assign(gene="A1"))
    mask = study.save("mask.csv", pd.DataFrame(places)[:1])
    assert study.run(methylation=matrix).annotation.iloc[9].tolist() == ["chr2:500", "2", 500]
    found = study.run(methylation=matrix, annotation=genes, filters={"masks": [mask]})
    assert len(found.annotation) == 17 and (found.annotation["gene"] == "A1").all()
    assert found.reasons["chrX:500"] == "on chromosome X or Y" and not found.warnings


def test_probes_that_are_no_cpgs_are_dropped(study):
    others = ["nv-GRCh38-chr1-114713908-114713908-T-C_BC11", "ctl_10609447_NEGATIVE", "uk8610035"]
    others += ["ch12345678_TC21", "rs1-101008622_BC11", "mu00012345_TC11", "rp00012345_BC21"]
    study.betas.index = [*others, *study.betas.index[7:]]
    assert list(study.run().values) == list(study.betas.index[7:])
    assert len(study.run(filters={"non_cpg": False}).panel.mediators) == 20


def test_masks_and_manifests_of_the_zhou_laboratory(study):
    probes = study.betas.index + "_TC21"
    mask = pd.DataFrame({"Probe_ID": probes[:3], "mask": "M_x", "M_general": [True, False, False]})
    manifest = pd.DataFrame({"CpG_chrm": "chr1", "CpG_beg": range(100, 120), "Probe_ID": probes})
    found = study.run(
        annotation=study.save("manifest.tsv", manifest, sep="\t"),
        filters={"masks": [study.save("mask.tsv", mask, sep="\t")]},
    )
    assert found.annotation["position"].tolist() == list(range(102, 121))


def test_small_concentrations_are_no_beta_values(study):
    study.betas.index = [f"metabolite {n}" for n in range(20)]
    study.betas.iloc[:2] += 4
    found = study.run()
    assert found.study["values"] == "intensity" and "concentrations" in found.warnings

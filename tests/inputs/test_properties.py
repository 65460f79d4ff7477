"""However a table is saved, it reads back the same."""

import csv
import gzip
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from idma.errors import InputError
from idma.read.formats.sheet import Reading
from idma.read.samples import read_samples

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=60)
dialects = st.fixed_dictionaries(
    {
        "separator": st.sampled_from(",;\t|"),
        "mark": st.sampled_from(".,"),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "end": st.sampled_from(["\n", "\r\n", "\r"]),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"]),
        "title": st.sampled_from([[], [["Étude 7"]], [["# saved, by me"], []]]),
        "blank": st.booleans(),
        "missing": st.sampled_from(["", "NA", "NaN", "null"]),
        "gzip": st.booleans(),
    }
)


def saved(rows, dialect):
    def spelled(cell):
        if isinstance(cell, str):
            return cell
        return dialect["missing"] if np.isnan(cell) else f"{cell:.4f}".replace(".", dialect["mark"])

    rows = [[spelled(cell) for cell in row] for row in rows]
    if dialect["blank"]:
        rows = [*rows[:2], [], *rows[2:], [""] * len(rows[0])]
    text = io.StringIO(newline="")
    options = {"delimiter": dialect["separator"], "lineterminator": dialect["end"]}
    csv.writer(text, quoting=dialect["quoting"], **options).writerows(dialect["title"] + rows)
    content = text.getvalue().encode(dialect["encoding"])
    return gzip.compress(content) if dialect["gzip"] else content


@seeded
@given(dialects, st.integers(2, 6), st.integers(2, 6), st.booleans(), st.integers(0, 99))
def test_a_matrix_reads_back(read_matrix, dialect, sites, samples, turned, seed):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(sites, samples)).round(4)
    values[rng.integers(sites), rng.integers(samples)] = np.nan
    ids, names = [f"é-{n}" for n in rng.permutation(samples)], [f"cg{n}" for n in range(sites)]
    rows = [["", *ids], *([name, *row] for name, row in zip(names, values, strict=True))]
    content = saved(zip(*rows, strict=True) if turned else rows, dialect)
    frame = read_matrix(content, [sample.upper() for sample in ids])
    np.testing.assert_allclose(frame.loc[names, [s.upper() for s in ids]], values, rtol=1e-6)


@seeded
@given(dialects, st.lists(st.text("aé ,;|\"'=$<\t7", min_size=1), min_size=2, max_size=6))
def test_a_table_reads_back(tmp_path_factory, dialect, words):
    words = [f"w{word}w" for word in words]
    rows = [[f"{n:03d}", word, n - 1.5] for n, word in enumerate(words)]
    path = tmp_path_factory.getbasetemp() / "table"
    path.write_bytes(saved([["id", "word", "number"], *rows], dialect))
    table = read_samples(path, "id", Reading())
    columns = (
        table.ids,
        table.frame.column("word", "").text(),
        table.frame.column("number", "").values(),
    )
    assert [list(row) for row in zip(*columns, strict=True)] == rows


@settings(seeded, max_examples=150)
@given(st.integers(0, 60), st.integers(0, 8), st.text('\n\t ,;"#![]x.0-\0é', max_size=4))
def test_damage_gives_a_message_or_a_matrix_but_never_a_crash(read_matrix, start, length, insert):
    clean = "ID_REF,a,b,c\ncg1,0.1,0.2,0.3\ncg2,0.4,0.5,0.6\ncg3,0.7,0.8,0.9\n"
    try:
        frame = read_matrix(clean[:start] + insert + clean[start + length :], "abc")
    except InputError as error:
        assert "matrix.dat" in str(error)
    else:
        assert set(frame.columns) <= set("abc")


@pytest.mark.parametrize("turned", [False, True])
def test_shuffling_rows_and_columns_changes_nothing(study, same_study, turned):
    study.betas.iloc[3, 5] = np.nan
    study.samples.loc[1, "visit"] = 1  # A technical replicate
    first = study.run(filters={"most_variable": 12})
    for axis in 0, 1:
        study.samples = study.samples.sample(frac=1, axis=axis, random_state=1)
        study.betas = study.betas.sample(frac=1, axis=axis, random_state=2)
    study.betas = study.betas.T if turned else study.betas
    second = study.run(filters={"most_variable": 12})
    same_study(first, second)
    for table in "samples", "excluded", "components", "associations", "densities", "attendance":
        assert getattr(first, table).equals(getattr(second, table))


def test_a_whole_study_saved_another_way(study, same_study):
    first = study.run()
    options = {"sep": ";", "decimal": ",", "encoding": "utf-16"}
    upper = study.samples.rename(columns=str.upper).map(
        lambda v: v.upper() if isinstance(v, str) else v
    )
    samples = study.save('it\'s a "table" $x.txt', upper, **options)
    betas = study.save("my betas", study.betas, index=True, **options)
    same_study(first, study.run(samples=samples, methylation=betas))

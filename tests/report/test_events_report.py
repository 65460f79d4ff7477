"""Binary and survival outcomes, from simulated files to the report."""

import pandas as pd
import pytest

from idma.steps import predict


@pytest.mark.parametrize(("kind", "scale"), [("binary", "log odds"), ("survival", "log hazard")])
def test_every_result_names_its_scale(request, kind, scale):
    run = request.getfixturevalue(kind)
    assert f"in {scale} of dementia per unit of depression_score" in run.page.section("answer")
    assert "percentage points higher" in run.page.section("answer")
    assert "units of dementia" not in run.page.text
    assert "Does not apply" in run.page.text and "None of these methods" not in run.page.text
    for name in "mediators", "effects", "individuals", "checks":
        assert set(run.table(f"{name}.tsv")["scale"]) == {scale}
    averages = run.table("population.tsv").query("visit.isna()").set_index("effect")
    assert averages["scale"]["risk_indirect"].startswith("difference in risk")
    truth = run.findings()["truth"].set_index("measure")["value"]["True mean indirect effect"]
    assert averages["estimate"]["joint_indirect"] == pytest.approx(truth, rel=0.4)

    scores = run.table("comparison.tsv").drop_duplicates("method").set_index("method")
    assert scores["pmse_y"]["adjusted"] < scores["pmse_y"]["no_mediators"]
    assert scores["note"]["hima2"].startswith("Does not apply")

    files = {name: run.config[name] for name in ("samples", "methylation")}
    predict.run(run.config | {"predict": files}, run.results / "work")
    risks = run.table("predictions.tsv").query("predictor == 'model' and visit == 'year1'")
    seen = pd.read_csv(files["samples"]).query("visit == 'year1'")["dementia"]
    assert risks["predicted_outcome"].between(0, 1).all()
    assert risks["predicted_outcome"].mean() == pytest.approx(seen.mean(), abs=0.1)

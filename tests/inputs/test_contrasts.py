"""An exposure of several levels, two of which are compared."""

import numpy as np
import pytest
import yaml

from idma.errors import InputError
from idma.settings.analyses import analyses_of
from idma.settings.schema import read_config
from idma.steps import check, init


@pytest.fixture
def smokers(study):
    levels = np.repeat(["former", "never", "no, quit", "current"], [10, 12, 10, 4])
    study.samples["x"] = np.random.default_rng(0).permutation(levels)
    return study


@pytest.mark.parametrize("as_numbers", [False, True])
def test_a_level_in_neither_list_is_left_out_as_a_filter_would(smokers, same_study, as_numbers):
    never, former = "never", "former"
    if as_numbers:
        codes = {"never": 1, "former": 2, "current": 3, "no, quit": 4}
        smokers.samples["x"], never, former = smokers.samples["x"].map(codes), "1", "2"
    contrast = smokers.run(exposure={"unexposed": never, "exposed": former})
    assert contrast.study["exposed"] == [former]
    assert len(contrast.reasons) == 14
    assert all("`exposure.exposed`" in reason for reason in contrast.reasons.values())
    assert "no exposure" not in contrast.warnings
    filters = {"samples": {"x": [never, former]}}
    same_study(
        contrast, smokers.run(exposure={"unexposed": never, "binary": True}, filters=filters)
    )


@pytest.mark.parametrize(
    ("exposure", "words"),
    [
        (
            {"unexposed": "never", "exposed": "formr"},
            "no level 'formr'.*exposure.exposed.*'former'",
        ),
        ({"unexposed": "never", "exposed": ["Never"]}, "'never' as both exposed and unexposed"),
        ({"exposed": "former"}, "`exposure.unexposed`"),
    ],
)
def test_a_faulty_contrast_is_named(smokers, exposure, words):
    with pytest.raises(InputError, match=words):
        smokers.run(exposure=exposure)


def test_the_contrasts_that_init_offers_can_be_run(smokers):
    folder, file = smokers.folder, smokers.folder / "study.yaml"
    smokers.config()
    init.run([folder / "betas.csv"], folder / "samples.csv", file)
    start, _, offer = file.read_text().rpartition("# exposure:")
    written = yaml.safe_load(start + f"exposure:{offer}".replace("\n# ", "\n"))
    file.write_text(yaml.safe_dump(written | {"columns": smokers.columns}))
    analyses = analyses_of(read_config(file))
    assert set(analyses) == {"former", "current", "no, quit"}
    assert "x, former against never" in check.run(analyses["former"])

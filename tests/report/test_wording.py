import pytest

from idma.report.kit import wording
from idma.report.names import Names

STUDY = {
    "exposure": "GDS",
    "exposure_transform": "none",
    "exposure_binary": False,
    "exposed": [],
    "unexposed": [],
    "outcome": "ADAS13",
    "outcome_transform": "none",
    "outcome_levels": None,
    "values": "beta",
    "mediator_scale": "M-value",
    "covariates": [],
}


@pytest.mark.parametrize(
    ("study", "unit"),
    [
        ({}, "points of ADAS13 per point of GDS"),
        (
            {"exposure_transform": "log1p", "outcome_transform": "log"},
            "units of log(ADAS13) per unit of log(1+GDS)",
        ),
        (
            {"exposure_binary": True, "exposed": ["mild", "severe"], "unexposed": ["none"]},
            "points of ADAS13 where GDS is mild or severe rather than none",
        ),
        ({"outcome_levels": ["no", "yes"]}, "units of probability of ADAS13 per point of GDS"),
    ],
)
def test_the_unit_of_an_effect_follows_how_the_columns_were_read(study, unit):
    names = Names.of(STUDY | study, {"exposure_unit": "points", "outcome_unit": "points"})
    assert names.effect_unit == unit


@pytest.mark.parametrize(
    ("lower", "upper", "shown"),
    [
        (-0.29512, 0.16349, "−0.30 to 0.16"),
        (-0.0951, -0.0002, "−0.095 to −0.0002"),
        (1234.5, 5678.9, "1,234 to 5,679"),
        (1.234e-9, 5e-9, "1.23×10⁻⁹ to 5.00×10⁻⁹"),
        (float("nan"), float("nan"), "–"),
    ],
)
def test_an_interval_is_rounded_to_its_width_and_keeps_its_side_of_zero(lower, upper, shown):
    assert wording.interval(lower, upper) == shown


def test_rounding_never_carries_a_p_value_across_the_line():
    shown = [wording.p_value(p) for p in (0.0496, 0.0504, 0.3, 2e-7, 0.0, float("nan"))]
    assert shown == ["0.04960", "0.05040", "0.30", "2.0×10⁻⁷", "< 10⁻¹⁶", "–"]

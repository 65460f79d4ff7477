"""The overall effects as a table."""

import pandas as pd

from idma.report.findings import Findings
from idma.report.kit.wording import count, interval, signed
from idma.report.listings import Column, Table, text


def proportion(findings: Findings) -> str:
    if not findings.has_joint:
        return ""
    row = findings.overall("joint_indirect")
    if pd.isna(row.get("proportion")):
        return (
            "No proportion mediated is given: that needs a total effect that is clearly not zero, "
            "and joint effects that pull the same way."
        )
    return (
        f"The proportion mediated is {row['proportion']:.0%} (95% CI {row['proportion_lower']:.0%} "
        f"to {row['proportion_upper']:.0%}): the joint indirect effect's share of the two."
    ).replace("-", "−")


def overall(findings: Findings) -> Table | None:
    if not findings.has_joint:
        return None
    site = findings.names.site
    meanings = {
        "joint_indirect": f"Through all responding {site}s",
        "indirect": f"Through the {count(len(findings.selected), f'selected {site}')} alone",
        "joint_direct": f"Past all responding {site}s",
        "direct": f"Past the selected {site}s, so with undetected mediators",
        "total": "By all routes together",
    }
    rows = [findings.overall(effect) for effect in meanings]
    columns = [
        text("Effect", [effect.replace("_", " ").capitalize() for effect in meanings]),
        text("Route", meanings.values()),
        Column("Estimate", [signed(row) for row in rows]),
        Column("95% CI", [interval(row["lower"], row["upper"]) for row in rows]),
    ]
    note = (
        f"In {findings.names.effect_unit}. Quote the joint effects: they do not depend on which "
        f"{site}s were selected. Their intervals can be lopsided, because they hold each reading "
        "of what passes through shared background or follows the response as a whole. The indirect "
        "and the direct effect add up to the total. The joint effects come from another "
        "regression, so their sum can differ from it."
    )
    return Table("", columns, note, [effect.startswith("joint") for effect in meanings])

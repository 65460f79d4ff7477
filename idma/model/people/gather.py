"""All that one fit says about people."""

import numpy as np

from idma.data.panel import Panel
from idma.data.visit_grid import VisitGrid
from idma.model.first_path.mixed import ScoreData
from idma.model.first_path.permutation import Guards, PermutationTest
from idma.model.first_path.protocol import Options
from idma.model.first_path.selection import Selection
from idma.model.people.attrition import attrition, leavers
from idma.model.people.coding import coding_doubt
from idma.model.people.lasting import lasting_test
from idma.model.people.tables import People
from idma.model.people.validation import validate
from idma.model.tuning import GUARD_LEVEL, MAX_SCORES

MOST_CLUSTERS = 20_000  # Enough to show a wrong coding, whose tests are slow in larger cohorts.


def describe_people(
    panel: Panel, selection: Selection, spread: PermutationTest, options: Options
) -> tuple[People, list[str]]:
    """With warnings. `spread` is the fit's test for individual effects."""
    visit_grid, design, rule = VisitGrid.of(panel), selection.design.matrix(panel), selection.rule
    scores = leading = selection.scores
    if not rule:
        # `published` has only components. Its rank goes by their size, and may stop short of the
        # one that responds, so all that stand above the noise are searched.
        above = min(int((selection.scree["eigenvalue"] > 1).sum()), MAX_SCORES)
        scores, leading = scores[:, : max(above, selection.rank)], scores[:, : selection.rank]
    shuffles = {"permutations": options.permutations, "seed": options.seed}

    lasting = lasting_test(scores, panel.exposure, design, visit_grid, **shuffles)
    individual = selection.kind == "individual"
    rows = visit_grid.clusters.of_row % -(-visit_grid.clusters.count // MOST_CLUSTERS) == 0
    part = panel.take(rows)

    def spread_test(exposure: np.ndarray) -> PermutationTest:
        guards = Guards(leading[rows], exposure, design[rows], VisitGrid.of(part), **shuffles)
        return guards.individual_effects()

    as_coded = spread if rows.all() else spread_test(part.exposure)
    differ = individual or bool(lasting.verdict)
    doubt, sure = coding_doubt(part.exposure, as_coded, spread_test, differ)
    validation = None
    if rule and individual:
        data = ScoreData.of(visit_grid, scores, panel.exposure, design)
        validation = validate(rule.model, data, visit_grid)
    people = People(
        test=lasting,
        heterogeneous=individual and spread.p_value <= GUARD_LEVEL,
        coding=doubt,
        validation=validation,
        attrition=attrition(panel),
        leavers=leavers(panel),
        subjects=len(panel.subjects),
    )
    return people, [doubt] if sure else []

"""The sections of the report, in their order.

A section is a module and a template of the same name. The module has a `TITLE`, perhaps a
`SHORT_TITLE` for the navigation bar, and `content(findings)`, which gives the template's values or
None if there is nothing to show. Of those values, `results` (paragraphs) and `paper_tables` also go
into the manuscript, and so does each figure that the template shows.
"""

from idma.report.sections import (
    answer,
    data,
    fit,
    for_whom,
    glossary,
    how_much,
    hypotheses,
    individuals,
    methods,
    regions,
    rivals,
    sites,
    subgroups,
    through_what,
    trust,
    truth,
    when,
)

MAIN = answer, how_much, through_what, hypotheses, for_whom, when, trust
APPENDIX = glossary, methods, data, sites, regions, subgroups, individuals, fit, rivals, truth

rule analyses:
    """Set the named analyses beside each other."""
    input:
        step(
            "overview",
            ["report.title"],
            folders=[(each.name, each.prefix.rstrip("/")) for each in plan.analyses],
        ),
        expand(
            rules.report.output.page,
            analysis=[each.prefix for each in plan.analyses],
        ),
    output:
        shown(RESULTS / "analyses.tsv", "The overall effects of each analysis.", False),
        shown(RESULTS / "analyses.html", "The analyses beside each other.", False, "Report"),
    log:
        RESULTS / "logs/analyses.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=size.mem_mb(100 * len(plan.analyses)),
        runtime=size.runtime(1),
    shell:
        STEP

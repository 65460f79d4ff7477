rule cluster:
    """Group the subjects by their factors at each visit, and compare the groups."""
    input:
        step("cluster", ["subgroups", "seed"]),
        rules.prepare.output.panel,
        rules.fit.output,
    output:
        WORK / "tables/who.json",
        tables("cluster"),
    log:
        LOGS / "cluster.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=size.mem_mb(200),
        runtime=size.runtime(1),
    shell:
        STEP


rule summary:
    """Record the counts, the verdicts, the settings, the checksums and the versions."""
    input:
        step("summary", [key for key in config if key != "analyses"]),
        rules.prepare.output.panel,
        rules.infer.output,
    output:
        shown(here("summary.json"), "What is needed to repeat the run.", False),
    log:
        LOGS / "summary.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=size.mem_mb(0),
        runtime=size.runtime(0),
    shell:
        STEP


rule report:
    """Draw the figures, and write the page and the manuscript folder."""
    input:
        step("report", ["report"]),
        rules.prepare.output,
        rules.infer.output,
        rules.compare.output,
        rules.cluster.output,
        rules.summary.output,
        tested_hypotheses,
    output:
        page=shown(here("report.html"), "The answer. Start here.", False, "Report"),
        figures=report(
            directory(here("figures")),
            "../report/figures.rst",
            "Figures",
            patterns=["{name}.pdf"],
            labels={"figure": "{name}"},
        ),
        manuscript=directory(here("manuscript")),
    log:
        LOGS / "report.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=size.mem_mb(200),
        runtime=size.runtime(1),
    shell:
        STEP

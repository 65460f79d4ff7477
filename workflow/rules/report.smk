rule cluster:
    """Group the subjects by their factors at each visit, and compare the groups."""
    input:
        rules.prepare.output.panel,
        rules.fit.output,
    output:
        tables("cluster"),
    log:
        LOGS / "cluster.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=size.mem_mb(200),
        runtime=size.runtime(1),
    params:
        call=step("cluster", ["subgroups", "seed"], work=WORK),
    shell:
        STEP


rule summary:
    """Record the counts, the verdicts, the settings, the checksums and the versions."""
    input:
        rules.prepare.output.panel,
        rules.infer.output,
    output:
        shown(RESULTS / "summary.json", "What is needed to repeat the run.", False),
    log:
        LOGS / "summary.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=size.mem_mb(0),
        runtime=size.runtime(0),
    params:
        call=step("summary", list(config), work=WORK),
    shell:
        STEP


rule report:
    """Draw the figures and write the page."""
    input:
        rules.prepare.output,
        rules.infer.output,
        rules.compare.output,
        rules.cluster.output,
        rules.summary.output,
    output:
        page=shown(RESULTS / "report.html", "The answer. Start here.", False, "Report"),
        figures=report(
            directory(RESULTS / "figures"),
            "../report/figures.rst",
            "Figures",
            patterns=["{name}.pdf"],
            labels={"figure": "{name}"},
        ),
    log:
        LOGS / "report.log",
    conda:
        ENVIRONMENT
    threads: size.drawing_processes
    resources:
        mem_mb=size.mem_mb(200),
        runtime=size.runtime(1),
    params:
        call=step("report", ["report"], work=WORK),
    shell:
        STEP

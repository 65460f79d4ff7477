rule predict:
    """Apply the fitted study to new people's files."""
    input:
        step(
            "predict",
            ["predict", "seed", *PREPARATION],
            Study.new_files,
        ),
        rules.prepare.output.panel,
        rules.rank.output.scaling,
        rules.fit.output,
    output:
        tables("predict"),
        here("excluded-new-people.tsv"),
        directory(WORK / "new-people"),
    log:
        LOGS / "predict.log",
    conda:
        ENVIRONMENT
    threads: size.threads
    resources:
        mem_mb=size.mem_mb(400),
        runtime=size.runtime(5),
    shell:
        STEP

rule predict:
    """Apply the fitted study to new people's files."""
    input:
        rules.prepare.output.panel,
        rules.rank.output.scaling,
        rules.fit.output,
        plan.paths(plan.new_files),
    output:
        tables("predict"),
        RESULTS / "excluded-new-people.tsv",
    log:
        LOGS / "predict.log",
    conda:
        ENVIRONMENT
    threads: size.threads
    resources:
        mem_mb=size.mem_mb(400),
        runtime=size.runtime(5),
    params:
        call=step(
            "predict",
            ["predict", "seed", *PREPARATION],
            files=plan.new_files,
            work=WORK,
        ),
    shell:
        STEP

rule holdout:
    """Fit every method on a batch of 80/20 splits, and test it on the subjects held out."""
    input:
        step(
            "holdout",
            ["holdout.methods", "holdout.shortlist", "model", "seed"],
            splits=lambda study, batch: study.split_batches()[batch],
            output=lambda study, batch: study.work / f"holdout/{batch}.parquet",
        ),
        rules.prepare.output.panel,
    output:
        WORK / "holdout/{batch}.parquet",
    log:
        LOGS / "holdout-{batch}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=size.mem_mb(400),
        runtime=size.runtime(20),
    shell:
        STEP


rule compare:
    """Sum up the methods over the splits."""
    input:
        step("holdout.gather", [], parts=Study.split_files),
        rules.prepare.output.panel,
        lambda wildcards: plan.study(wildcards).split_files(),
    output:
        tables("compare"),
    log:
        LOGS / "compare.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=size.mem_mb(0),
        runtime=size.runtime(0),
    shell:
        STEP

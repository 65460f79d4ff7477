BATCHES = plan.split_batches()


rule holdout:
    """Fit every method on a batch of 80/20 splits, and test it on the subjects held out."""
    input:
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
    params:
        call=lambda wildcards: step(
            "holdout",
            ["holdout.methods", "holdout.shortlist", "model", "seed"],
            work=WORK,
            splits=BATCHES[wildcards.batch],
            output=WORK / f"holdout/{wildcards.batch}.parquet",
        ),
    shell:
        STEP


PARTS = [WORK / f"holdout/{batch}.parquet" for batch in BATCHES]


rule compare:
    """Sum up the methods over the splits."""
    input:
        rules.prepare.output.panel,
        PARTS,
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
    params:
        call=step("holdout.gather", [], work=WORK, parts=PARTS),
    shell:
        STEP

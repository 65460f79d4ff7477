rule ingest:
    """Check the matrix and the sample table, match them by id, and store the matrix in blocks."""
    input:
        step("ingest", IMPORT, Study.matrix_files),
    output:
        directory(WORK / "imported"),
    log:
        LOGS / "ingest.log",
    conda:
        ENVIRONMENT
    threads: size.threads
    resources:
        mem_mb=size.mem_mb(400, reads=True),
        runtime=size.runtime(3),
    shell:
        STEP


rule prepare:
    """Filter and transform the sites, and align the samples into a subject-by-visit panel."""
    input:
        step(
            "prepare",
            ["samples", "annotation", *PREPARATION],
            Study.study_files,
            imported=plan.imported,
            lender=plan.lender,
        ),
        lambda wildcards: plan.imported(plan.study(wildcards)),
        lambda wildcards: plan.lender(plan.study(wildcards)) or [],
    output:
        panel=directory(WORK / "prepared"),
        excluded=shown(here("excluded.tsv"), "Every sample and site left out, and why."),
    log:
        LOGS / "prepare.log",
    conda:
        ENVIRONMENT
    threads: THREADS  # With more, it would wait for other analyses' jobs while cores lay idle.
    resources:
        mem_mb=size.mem_mb(400, reads=True),
        runtime=size.runtime(3),
    shell:
        STEP

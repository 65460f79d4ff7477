IDS = [f"columns.{name}" for name in ("sample", "site", "subject", "visit", "split")]


rule ingest:
    """Check the matrix and the sample table, match them by id, and store the matrix in blocks."""
    input:
        plan.paths(plan.matrix_files),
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
    params:
        call=step(
            "ingest",
            ["methylation", "samples", "reading", *IDS],
            files=plan.matrix_files,
            work=WORK,
        ),
    shell:
        STEP


rule prepare:
    """Filter and transform the sites, and align the samples into a subject-by-visit panel."""
    input:
        rules.ingest.output,
        plan.paths(plan.study_files),
    output:
        panel=directory(WORK / "prepared"),
        excluded=shown(RESULTS / "excluded.tsv", "Every sample and site left out, and why."),
    log:
        LOGS / "prepare.log",
    conda:
        ENVIRONMENT
    threads: size.threads
    resources:
        mem_mb=size.mem_mb(400, reads=True),
        runtime=size.runtime(3),
    params:
        call=step(
            "prepare",
            ["samples", "annotation", *PREPARATION],
            files=plan.study_files,
            work=WORK,
        ),
    shell:
        STEP

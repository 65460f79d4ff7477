rule rank:
    """Standardise the panel, and choose the rank and the kind of model."""
    input:
        step("model.rank", ["model", "missing.dropout", "seed"]),
        rules.prepare.output.panel,
    output:
        selection=WORK / "selection.npz",
        scaling=WORK / "scaling.npz",
    log:
        LOGS / "rank.log",
    priority: 1  # Ahead of the splits, so that a study that cannot be fitted stops early.
    conda:
        ENVIRONMENT
    threads: THREADS
    resources:
        mem_mb=size.mem_mb(400),
        runtime=size.runtime(5),
    shell:
        STEP


rule fit:
    """Estimate the factors, the loadings and the outcome model, and test the regions."""
    input:
        step("model.fit", ["columns.modifiers", "model", "missing.dropout", "regions", "seed"]),
        rules.prepare.output.panel,
        rules.rank.output,
    output:
        here("fit.npz"),
        here("mediators.bed"),
        tables("fit"),
    log:
        LOGS / "fit.log",
    conda:
        ENVIRONMENT
    threads: THREADS
    resources:
        mem_mb=size.mem_mb(400),
        runtime=size.runtime(5),
    shell:
        STEP


rule infer:
    """Tabulate the effects with their intervals, p-values and q-values."""
    input:
        step("infer", ["truth"], Study.truth_files),
        rules.prepare.output.panel,
        rules.fit.output,
    output:
        WORK / "tables/fit.json",
        tables("infer"),
    log:
        LOGS / "infer.log",
    conda:
        ENVIRONMENT
    threads: THREADS
    resources:
        mem_mb=size.mem_mb(200),
        runtime=size.runtime(1),
    shell:
        STEP


rule hypotheses:
    """Estimate the sites, scores, sets, columns and cell fractions that were named beforehand."""
    input:
        step(
            "hypotheses",
            ["hypotheses", "model", "missing.dropout", "seed", "samples", *PREPARATION],
            Study.hypothesis_files,
        ),
        rules.prepare.output.panel,
        rules.rank.output.selection,
        rules.fit.output,
    output:
        tables("hypotheses"),
    log:
        LOGS / "hypotheses.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=size.mem_mb(400),
        runtime=size.runtime(5),
    shell:
        STEP

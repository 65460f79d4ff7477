rule rank:
    """Standardise the panel, and choose the rank and the kind of model."""
    input:
        rules.prepare.output.panel,
    output:
        selection=WORK / "selection.npz",
        scaling=WORK / "scaling.npz",
    log:
        LOGS / "rank.log",
    priority: 1  # Ahead of the splits, so that a study that cannot be fitted stops early.
    conda:
        ENVIRONMENT
    threads: size.threads
    resources:
        mem_mb=size.mem_mb(400),
        runtime=size.runtime(5),
    params:
        call=step("model.rank", ["model", "seed"], work=WORK),
    shell:
        STEP


rule fit:
    """Estimate the factors, the loadings and the outcome model, and test the regions."""
    input:
        rules.prepare.output.panel,
        rules.rank.output,
    output:
        RESULTS / "fit.npz",
        shown(RESULTS / "regions.tsv", "Results"),
        RESULTS / "region_sites.tsv",
        RESULTS / "mediators.bed",
        tables("regions", "region_sites"),
    log:
        LOGS / "fit.log",
    conda:
        ENVIRONMENT
    threads: size.threads
    resources:
        mem_mb=size.mem_mb(400),
        runtime=size.runtime(5),
    params:
        call=step("model.fit", ["model", "regions", "seed"], work=WORK),
    shell:
        STEP


rule infer:
    """Tabulate the effects with their intervals, p-values and q-values."""
    input:
        rules.prepare.output.panel,
        rules.fit.output,
        plan.paths(plan.truth_files),
    output:
        shown(RESULTS / "population.tsv", "Results"),
        shown(RESULTS / "mediators.tsv", "Results"),
        shown(RESULTS / "checks.tsv", "Checks"),
        shown(RESULTS / "moderators.tsv", "Results"),
        shown(RESULTS / "effects.tsv", "Results", has_individuals=True),
        TABLES / "fit.json",
        tables("mediators", "effects", "individuals", "population", "residuals"),
        tables("scree", "models", "permutation", "dose"),
        tables("checks", "moderators", "total"),
        tables("truth", "truth_mediators") if plan.truth_files else [],
    log:
        LOGS / "infer.log",
    conda:
        ENVIRONMENT
    threads: size.threads
    resources:
        mem_mb=size.mem_mb(200),
        runtime=size.runtime(1),
    params:
        call=step("infer", ["truth"], files=plan.truth_files, work=WORK),
    shell:
        STEP

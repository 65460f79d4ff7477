from idma.simulation import experiments
from idma.settings.schema import resolve, workflow_directory

with clear_errors():
    settings = resolve(config.get("simulation"), "simulation", "`simulation`")

JOBS = experiments.batches(settings)
DRAWS = [plan.work / f"simulation/{job}.parquet" for job in JOBS]
PAPER = workflow_directory().parent / "resources/paper-tables.csv"


rule replicates:
    """Run every method on a batch of draws of one table's simulated studies."""
    input:
        lambda wildcards: step(
            "replicates",
            None,
            config={"seed": config["seed"]},
            output=plan.work / f"simulation/{wildcards.job}.parquet",
            **JOBS[wildcards.job],
        )(wildcards),
    output:
        plan.work / "simulation/{job}.parquet",
    log:
        RESULTS / "logs/replicates-{job}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=lambda wildcards, attempt: attempt * experiments.memory_mb(JOBS[wildcards.job]),
        runtime=lambda wildcards, attempt: attempt * experiments.minutes(JOBS[wildcards.job]),
    shell:
        STEP


rule simulation_tables:
    """Sum up the replicates, with the paper's figures beside them."""
    input:
        step(
            "replicates.gather",
            None,
            parts=DRAWS,
            paper=PAPER,
            folder=RESULTS / "simulation",
        ),
        DRAWS,
    output:
        multiext(f"{RESULTS}/simulation/", "tables.md", "summary.tsv", "replicates.tsv"),
    log:
        RESULTS / "logs/simulation-tables.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    shell:
        STEP


rule simulation:
    """The paper's tables, or the power of a planned study. It needs no data."""
    input:
        rules.simulation_tables.output,
        # Named here too, so that an interrupted rerun cannot leave old tables standing.
        DRAWS,

rule simulate_cohort:
    """Write the simulated cohort that the demo analyses."""
    input:
        step("simulate.demo", None, output=RESULTS / "simulated"),
    output:
        RESULTS / "simulated/betas.csv",
        RESULTS / "simulated/samples.csv",
        RESULTS / "simulated/annotation.csv",
        RESULTS / "simulated/clock.csv",
        RESULTS / "simulated/truth.json",
    log:
        RESULTS / "logs/simulate_cohort.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=size.mem_mb(0),
        runtime=size.runtime(0),
    shell:
        STEP

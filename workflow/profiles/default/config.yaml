# Snakemake reads this profile by itself. With it, an interrupted run resumes when started again.
rerun-incomplete: true
# idma/runner/lock.py guards the results folder instead, with locks that end with their process.
nolock: true
# The default starts a solver each time a job ends, to choose among a handful.
scheduler: greedy

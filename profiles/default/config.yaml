# Snakemake reads this by itself.
cores: all
# The exact scheduler takes longer to think than most jobs take to run.
scheduler: greedy
show-failed-logs: true
quiet: [rules, host]
# A killed run resumes without --unlock. That is safe, as every file is written atomically.
nolock: true
rerun-incomplete: true

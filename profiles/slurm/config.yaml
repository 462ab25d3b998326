# pip install snakemake-executor-plugin-slurm, then: snakemake --workflow-profile profiles/slurm
# The study folder and the Python environment must be on a file system that the nodes share.
executor: slurm
jobs: 100
latency-wait: 60
retries: 1
rerun-incomplete: true
show-failed-logs: true
scheduler: greedy

# On a cluster without job accounting (sacct):
# slurm-status-command: squeue

# Every rule states its own memory and run time; `set-resources` overrides them.
# default-resources:
#   slurm_account: my-account
#   slurm_partition: my-partition

"""What the Snakemake rules call: the checked configuration, the jobs, and running one."""

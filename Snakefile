# `snakemake` makes results/report.html from the studies that config/config.yaml lists.
# `snakemake NAME` makes one study, config/studies/NAME.yaml, and its own report.


configfile: "config/config.yaml"


report: "workflow/report/overview.rst"


include: "workflow/rules/common.smk"


rule all:
    input:
        BENCHMARK.report().outputs,


include: "workflow/rules/studies.smk"
include: "workflow/rules/datasets.smk"
include: "workflow/rules/report.smk"

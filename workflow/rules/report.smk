def exhibit(wildcards):
    return STUDIES[wildcards.study].exhibits[wildcards.name]


def exhibit_job(wildcards):
    return STUDIES[wildcards.study].exhibit(wildcards.name)


def in_report(path):
    return report(
        path,
        caption="../report/exhibit.rst",
        category="{study}",
        subcategory="Figures and summaries",
        labels=lambda wildcards: {"title": exhibit(wildcards).title},
    )


rule figure:
    input:
        lambda wildcards: exhibit_job(wildcards).inputs,
    output:
        in_report(f"{RESULTS}/{{study}}/figures/{{name}}.png"),
        f"{RESULTS}/{{study}}/figures/{{name}}.pdf",
    log:
        f"{RESULTS}/{{study}}/logs/figure-{{name}}.log",
    params:
        order=lambda wildcards: exhibit_job(wildcards).order,
        caption=lambda wildcards: exhibit(wildcards).caption,
    resources:
        mem_mb=3000,
        runtime=10,
    priority: 2
    shell:
        EXECUTE


use rule figure as summary with:
    output:
        f"{RESULTS}/{{study}}/summaries/{{name}}.parquet",
        in_report(f"{RESULTS}/{{study}}/summaries/{{name}}.csv"),
    log:
        f"{RESULTS}/{{study}}/logs/summary-{{name}}.log",


# The log is shown too: it names each broken plugin.
rule report:
    input:
        BENCHMARK.report().inputs,
    output:
        BENCHMARK.report().outputs,
    log:
        f"{RESULTS}/logs/report.log",
    params:
        order=lambda wildcards: BENCHMARK.report().order,
    resources:
        mem_mb=3000,
        runtime=10,
    shell:
        EXECUTE + " && cat {log:q} >&2"


use rule report as study_report with:
    input:
        lambda wildcards: BENCHMARK.report(wildcards.study).inputs,
    output:
        f"{RESULTS}/{{study}}/report.html",
    log:
        f"{RESULTS}/{{study}}/logs/report.log",
    params:
        order=lambda wildcards: BENCHMARK.report(wildcards.study).order,

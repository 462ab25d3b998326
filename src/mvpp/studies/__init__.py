"""Each paper's analyses and figures.

A study is a subpackage with `Options`, a `StudyOptions` model of its file in `config/studies/`,
and `plan(options, context) -> Plan`. Every run of Snakemake imports it, so it imports little.
"""

import os
import shlex
import sys

from snakemake.logging import logger

from mvpp import InputError
from mvpp.workflow.benchmark import Workflow
from mvpp.workflow.closing_words import ClosingWords
from mvpp.workflow.targets import requested_targets
from mvpp.workflow.time_left import TimeLeft

try:
    BENCHMARK = Workflow(config, requested_targets())
except InputError as error:
    # Snakemake would wrap any exception, SystemExit included, in a traceback.
    print(f"error: {error}", file=sys.stderr, flush=True)
    os._exit(1)

for notice in BENCHMARK.notices:
    print(notice, file=sys.stderr, flush=True)

logger.addHandler(TimeLeft(BENCHMARK.studies))
if workflow.is_main_process:
    logger.addHandler(ClosingWords(BENCHMARK.closing_words))

RESULTS = BENCHMARK.results
STUDIES = BENCHMARK.studies
DATASET = f"{RESULTS}/datasets/{{name}}"

# Every job is an order, carried out in the environment that runs Snakemake. The order is a
# parameter, so a job runs again when its options, its plugins or the code that it uses change.
ENVIRONMENT = "../envs/mvpp.yaml"
PYTHON = shlex.quote(sys.executable)
EXECUTE = f"printf %s {{params.order:q}} | {PYTHON} -m mvpp.workflow > {{log:q}} 2>&1"
EXECUTE_AND_SHOW = f"{EXECUTE} && cat {{log:q}} >&2"


wildcard_constraints:
    study="(?!datasets/)[^/]+",
    methods="[^/]+",
    name="[^/]+",
    batch="[0-9a-f]{12}",


def dataset(wildcards):
    return BENCHMARK.datasets[wildcards.name]


def table_files(study):
    """With each CSV file marked for Snakemake's own report."""
    return [
        path
        for name in study.wanted_tables()
        for path in marked(study.table_paths(name), study, "Tables", table=name)
    ]


def exhibit_files(study):
    return [
        path
        for each in map(study.exhibits.get, study.wanted_exhibits())
        for path in marked(
            study.exhibit_paths(each.name),
            study,
            "Figures and summaries",
            title=each.title,
            caption=each.caption,
        )
    ]


def marked(paths, study, subcategory, **labels):
    # Snakemake would read braces in a label as wildcards.
    labels = {key: text.replace("{", "(").replace("}", ")") for key, text in labels.items()}
    place = {"category": study.name, "subcategory": subcategory, "labels": labels}
    return [report(path, **place) if path.endswith((".csv", ".png")) else path for path in paths]

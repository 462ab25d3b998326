import os
import shlex
import sys

from mvpp import InputError
from mvpp.workflow.benchmark import Workflow

try:
    BENCHMARK = Workflow(config)
except InputError as error:
    # Snakemake would wrap any exception, SystemExit included, in a traceback.
    print(f"error: {error}", file=sys.stderr, flush=True)
    os._exit(1)

RESULTS = BENCHMARK.results
STUDIES = BENCHMARK.studies

# Every job is an order, carried out by the Python that runs Snakemake. The order is a parameter,
# so a job runs again when its options, its plugin or the package's code change.
PYTHON = shlex.quote(sys.executable)
EXECUTE = "printf %s {params.order:q} | {PYTHON} -m mvpp.workflow > {log:q} 2>&1"


wildcard_constraints:
    study="(?!datasets/)[^/]+",
    methods="[^/]+",
    name="[^/]+",
    batch="[0-9a-f]{12}",

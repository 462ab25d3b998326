# `make figures` and `make test` set up .venv by themselves. ARGS goes to snakemake or pytest.
PYTHON ?= python3
VENV ?= .venv

.PHONY: figures test lint

figures: $(VENV)/installed
	$(VENV)/bin/snakemake $(ARGS)

test: $(VENV)/installed
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(VENV)/bin/pytest --numprocesses auto --maxprocesses 4 $(ARGS)

lint: $(VENV)/installed
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports

$(VENV)/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@

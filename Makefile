# Each target sets up .venv by itself. ARGS goes to snakemake, mvpp datasets fetch or pytest.
PYTHON ?= python3
VENV ?= .venv

.PHONY: figures data test lint docs floors

figures: $(VENV)/installed
	$(VENV)/bin/snakemake $(ARGS)

# The only target that downloads data.
data: $(VENV)/installed
	$(VENV)/bin/mvpp datasets fetch $(ARGS)

test: $(VENV)/installed
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(VENV)/bin/pytest --numprocesses auto --maxprocesses 4 $(ARGS)

lint: $(VENV)/installed
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports
	$(VENV)/bin/snakemake --lint

# The manual as a site, in site/. A broken link is an error.
docs: $(VENV)/installed
	NO_MKDOCS_2_WARNING=1 $(VENV)/bin/mkdocs build --strict

# Each command, with the lowest versions that pyproject.toml allows, in an environment of its own.
floors:
	$(PYTHON) -m venv --clear $(VENV)-floors
	$(PYTHON) .ci/floors.py > $(VENV)-floors/floors.txt
	$(VENV)-floors/bin/pip install --quiet --constraint $(VENV)-floors/floors.txt .
	PATH="$(abspath $(VENV)-floors)/bin:$$PATH" .ci/commands

$(VENV)/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@

# Each target sets up .venv by itself. ARGS goes to snakemake, mvpp datasets fetch or pytest.
PYTHON ?= python3
VENV ?= .venv

# Only the targets that need the development tools wait for them to be installed.
ifeq ($(filter test lint docs,$(MAKECMDGOALS)),)
EXTRAS = grib,neural,zarr
INSTALLED = $(VENV)/installed
else
EXTRAS = dev
INSTALLED = $(VENV)/installed-dev
endif

.PHONY: figures data test lint docs floors

figures: $(INSTALLED)
	$(VENV)/bin/snakemake $(ARGS)

# The only target that downloads data.
data: $(INSTALLED)
	$(VENV)/bin/mvpp datasets fetch $(ARGS)

test: $(INSTALLED)
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(VENV)/bin/pytest \
		--numprocesses auto --maxprocesses 4 --dist worksteal $(ARGS)

lint: $(INSTALLED)
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports
	$(VENV)/bin/snakemake --lint

# The manual as a site, in site/. A broken link is an error.
docs: $(INSTALLED)
	NO_MKDOCS_2_WARNING=1 $(VENV)/bin/mkdocs build --strict

# Each command, with the lowest versions that pyproject.toml allows, in an environment of its own.
floors:
	$(PYTHON) -m venv --clear $(VENV)-floors
	$(VENV)-floors/bin/pip install --quiet --constraint constraints.txt pip
	$(PYTHON) .ci/floors.py > $(VENV)-floors/floors.txt
	$(VENV)-floors/bin/pip install --quiet --no-compile --constraint $(VENV)-floors/floors.txt .
	PYTHONDONTWRITEBYTECODE= PATH="$(abspath $(VENV)-floors)/bin:$$PATH" .ci/commands

# A recent pip installs in half the time of the one that comes with Python 3.11. It would compile to
# bytecode on one core, with the libraries' own tests and without src. As in pip, a file that does
# not compile is no error.
$(INSTALLED): pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/pip install --quiet --constraint constraints.txt pip
	$(VENV)/bin/pip install --quiet --no-compile --constraint constraints.txt --editable '.[$(EXTRAS)]'
	$(VENV)/bin/python -m compileall -qq -j 0 -x 'site-packages/.*/tests/' $(VENV)/lib src || true
	touch $(VENV)/installed $@

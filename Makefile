PYTHON ?= python3
BIN := .venv/bin
# Unlike --constraint, the variable also pins what pip builds packages with.
INSTALL := PIP_CONSTRAINT=constraints.txt $(BIN)/python -m pip install --quiet --no-compile
# On all cores, which pip does not do.
COMPILE := $(BIN)/python -m compileall -qq -j 0 -x /tests/ .venv/lib || true

.PHONY: demo test calibrate lint format pins

demo: .venv/installed
	$(BIN)/idma demo

test: .venv/installed-dev
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile

calibrate: .venv/installed-dev
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 -m calibration

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

format: .venv/installed-dev
	$(BIN)/ruff format .
	$(BIN)/snakefmt Snakefile workflow

# Resolves the newest versions in an empty environment, so that nothing stray is pinned.
pins:
	$(PYTHON) -m venv --clear .venv/pins
	.venv/pins/bin/python -m pip install --quiet editables --editable '.[dev]'
	{ head -n 1 constraints.txt && .venv/pins/bin/python -m pip freeze --exclude-editable; } > .venv/pins/new
	mv .venv/pins/new constraints.txt
	rm -r .venv/pins

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("idma needs Python 3.11 or newer. Name one: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(INSTALL) --editable .
	$(COMPILE)
	touch $@

.venv/installed-dev: .venv/installed
	$(INSTALL) --editable '.[dev]'
	$(COMPILE)
	touch $@

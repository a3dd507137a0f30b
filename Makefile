PYTHON ?= python3
BIN := .venv/bin
PIP := -m pip install --quiet --disable-pip-version-check
INSTALL = $(BIN)/python $(PIP) --no-compile
# pip compiles bytecode on one core, libraries' own tests included. A few files are for newer
# Pythons and do not compile, which is no fault.
BYTECODE := $(BIN)/python -m compileall -qq -j 0 -x '/tests?/'
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 NUMBA_NUM_THREADS=1

.PHONY: install demo test lint bench dictionary pins

install: .venv/.installed

demo: .venv/.installed
	$(BIN)/tranchery demo

test: .venv/.installed-dev
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.installed-dev .venv-peers/.installed .venv-ore/.installed
	$(ONE_THREAD) $(BIN)/python -m benchmarks.peers .venv-peers/bin/python
	$(ONE_THREAD) $(BIN)/python -m benchmarks.ore .venv-ore/bin/python
	$(ONE_THREAD) $(BIN)/python -m benchmarks.per_date .venv-peers/bin/python
	$(ONE_THREAD) $(BIN)/python -m benchmarks.objectives
	$(ONE_THREAD) $(BIN)/python -m benchmarks.curves
	$(ONE_THREAD) $(BIN)/python -m benchmarks.desk
	$(ONE_THREAD) $(BIN)/python -m benchmarks.engine
	$(ONE_THREAD) $(BIN)/python -m benchmarks.common_shock
	$(ONE_THREAD) $(BIN)/python -m benchmarks.intensity
	$(ONE_THREAD) $(BIN)/python -m benchmarks.name_risk
	$(ONE_THREAD) $(BIN)/python -m benchmarks.startup

dictionary: .venv/.installed
	$(BIN)/python -m tranchery.storage.tables.data_dictionary > docs/reference/data-dictionary.md

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Tranchery needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml requirements.txt | $(BIN)/python
	@echo "Installing into .venv; this takes a few minutes."
	$(INSTALL) --no-deps -r requirements.txt -e .
	$(BYTECODE) .venv/lib tranchery flows tasks pricing storage || true
	touch $@

.venv/.installed-dev: .venv/.installed requirements-dev.txt
	$(INSTALL) --no-deps -r requirements-dev.txt
	$(BYTECODE) .venv/lib || true
	touch $@

# FinancePy is GPL and needs older NumPy and pandas, so it has an environment of its own.
.venv-peers/.installed: benchmarks/requirements-financepy.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python $(PIP) -r $<
	touch $@

# ORE is large and brings its own QuantLib, so it has one too.
.venv-ore/.installed: benchmarks/requirements-ore.txt
	$(PYTHON) -m venv .venv-ore
	.venv-ore/bin/python $(PIP) -r $<
	touch $@

# Needs uv. Rewrites the pinned versions from pyproject.toml.
COMPILE := uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate
pins:
	$(COMPILE) --extra s3 pyproject.toml -o requirements.txt
	$(COMPILE) --extra dev -c requirements.txt pyproject.toml | grep -vxFf requirements.txt > requirements-dev.txt

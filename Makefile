PYTHON ?= python3
BIN := .venv/bin
# Containers often set this, and then each of the tests' many processes compiles our source anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-long lint bench soak

run: .venv/.base
	$(BIN)/gsp run jobs/quickstart.toml

test: .venv/.test
	$(BIN)/pytest -n auto --maxprocesses 4 -m "not long and not soak"

test-long: .venv/.test
	$(BIN)/pytest -n auto --maxprocesses 4 -m "long and not soak"

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: .venv/.dev
	$(BIN)/python -m tests.benchmarks $(PARTS)

soak: .venv/.test
	$(BIN)/python -m tests.support.soak.differential $(if $(MINUTES),--minutes $(MINUTES),--cases $(or $(CASES),2000)) --first $(or $(FIRST),0)
	GSP_TEST_SOAK=1 $(BIN)/pytest -n auto --maxprocesses 4

$(BIN)/python:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "gsp-solver needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.base: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.test .venv/.dev: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@ .venv/.test .venv/.base

PYTHON ?= python3
BIN := .venv/bin

# The tests start hundreds of processes, which share their bytecode.
PYTEST := PYTHONDONTWRITEBYTECODE= $(BIN)/pytest --dist loadgroup

.PHONY: demo test-fast test test-long lint schemas bench bench-loop bench-kafka bench-search

demo: .venv/installed
	$(BIN)/plantwin demo --console

test-fast: .venv/installed-dev
	$(PYTEST) -n 2 -m "not slow and not long"

test: .venv/installed-dev
	$(PYTEST) -n 4 -m "not long"

# The second run compiles the kernels again, with every array index checked.
test-long: .venv/installed-dev
	$(PYTEST) -n 4 -m long
	NUMBA_BOUNDSCHECK=1 $(PYTEST) -n 2 -m "not long" tests/core tests/twin_state/problem tests/twin_state/review

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

schemas: .venv/installed
	$(BIN)/plantwin schema plant > docs/plant.schema.json
	$(BIN)/plantwin schema events > docs/events.schema.json
	$(BIN)/plantwin schema asyncapi > docs/asyncapi.json

bench: .venv/installed
	$(BIN)/python -m benchmarks

bench-loop: .venv/installed
	$(BIN)/python -m benchmarks.loop

bench-kafka: .venv/installed-dev
	$(BIN)/python -m benchmarks.kafka

bench-search: .venv/installed-dev
	$(BIN)/python -m benchmarks.search

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "plantwin needs Python 3.11 or later: make PYTHON=python3.11 ...")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@ .venv/installed

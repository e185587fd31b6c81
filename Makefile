PYTHON ?= python3
BIN := .venv/bin
PYTEST := -m pytest -q -rs -n auto --maxprocesses 4 --dist worksteal
export OMP_NUM_THREADS := 1

.PHONY: demo test test-plugin test-lowest lint notebooks

demo: .venv/has-package
	$(BIN)/python benchmarks/demo.py

test: .venv/has-dev
	$(BIN)/python -m compileall -q pymoo_mofahl
	$(BIN)/python $(PYTEST)

# The plugin's own tests. The shared contract is also run for the surrogate, by `make test`.
PLUGIN_TESTS := tests/test_mofahl*.py tests/test_imports.py tests/test_indicators_and_plots.py \
	tests/core tests/operators tests/callbacks tests/problems
test-plugin: .venv/has-dev
	$(BIN)/python $(PYTEST) -k "not surrogate" $(PLUGIN_TESTS)

# The plugin's tests at the lowest versions that pyproject.toml allows, on the oldest Python.
OLDEST_PYTHON ?= 3.10
test-lowest: .venv-lowest/has-test
	.venv-lowest/bin/python $(PYTEST) -k "not surrogate" $(PLUGIN_TESTS)

.venv-lowest/has-test: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q uv
	$(BIN)/uv venv -q --clear --python $(OLDEST_PYTHON) .venv-lowest
	$(BIN)/uv pip install -q --compile-bytecode --python .venv-lowest --resolution lowest-direct -e ".[test]"
	touch $@

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# Runs the notebooks and stores their outputs.
notebooks: .venv/has-dev
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/python notebooks/refresh.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-package: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

.venv/has-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[dev]"
	touch $@ .venv/has-package

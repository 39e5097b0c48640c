# Every target makes the virtual environment it needs.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
OLDEST ?= .venv-oldest
PYTEST_ARGS ?= -n 2

.PHONY: demo test test-oldest lint docs bench generated clean

demo: $(VENV)/.has-core
	$(BIN)/markovrel solve examples/control_centre.yaml

# The two workers fill the cores, so threads within them would only spin.
test: $(VENV)/.has-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q $(PYTEST_ARGS)

# The same tests, with each library at the lowest version that pyproject.toml allows.
test-oldest: $(OLDEST)/.has-oldest
	OPENBLAS_NUM_THREADS=1 $(OLDEST)/bin/python -m pytest -q $(PYTEST_ARGS)

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Any warning, such as a broken link, fails the build. Open site/index.html; its search needs no server.
docs: $(VENV)/.has-docs
	rm -rf site
	$(BIN)/python -m sphinx --quiet --fail-on-warning docs site

bench: $(VENV)/.has-bench
	$(BIN)/python -m benchmarks.compare

generated: $(VENV)/.has-core
	$(BIN)/python -m scripts.schema
	$(BIN)/python -m scripts.methods_table

clean:
	rm -rf $(VENV) $(OLDEST) dist site .mypy_cache .pytest_cache .ruff_cache .import_linter_cache

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@

$(OLDEST)/.has-oldest: pyproject.toml .ci/oldest.py
	$(PYTHON) -m venv $(OLDEST)
	$(PYTHON) .ci/oldest.py > $(OLDEST)/pins.txt
	$(OLDEST)/bin/python -m pip install --quiet --constraint $(OLDEST)/pins.txt --editable ".[test]"
	touch $@

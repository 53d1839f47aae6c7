PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint node-opcua

demo: .venv/.run
	$(BIN)/slurrywatch demo

test: .venv/.dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 4

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The other maker's OPC UA server for the tests. The date pins its own dependencies.
node-opcua:
	cd tests/support/opcua_server && npm install --silent --no-package-lock --no-audit --no-fund --before=2025-09-01

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e .
	touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[dev]'
	touch $@ .venv/.run

PYTHON ?= python3
BIN := .venv/bin
# The tests start many processes, which would each compile the source again without cached bytecode.
PYTEST := OPENBLAS_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= $(BIN)/pytest

.PHONY: demo test quick lint generated node-opcua grafana-code axe

demo: .venv/.run
	$(BIN)/slurrywatch demo

test: .venv/.dev
	$(PYTEST) -n 4

quick: .venv/.dev
	$(PYTEST) -n 2 -q -m "not server"

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The files that are made by code and committed. The tests fail when they are out of date.
generated: .venv/.dev
	$(BIN)/slurrywatch grafana export --out dashboards
	$(BIN)/slurrywatch grafana export deploy/plant/plant.yaml --out build/grafana
	install -D -m 644 build/grafana/datasources/slurrywatch.yaml deploy/grafana/datasources/slurrywatch.yaml
	$(BIN)/slurrywatch schema > config/plant.schema.json
	$(BIN)/python -m benchmarks.example_history > config/warman/simulated-wear.csv
	$(BIN)/python -m benchmarks.validation > docs/validation.md

# The other maker's OPC UA server for the tests. The date pins its own dependencies.
node-opcua:
	cd tests/support/opcua_server && npm install --silent --no-package-lock --no-audit --no-fund --before=2025-09-01

# Grafana's own code, for the tests of the dashboards. Its peers only draw, so they are left out.
grafana-code:
	cd tests/support/grafana_code && npm install --silent --no-package-lock --no-audit --no-fund --ignore-scripts --legacy-peer-deps --before=2026-07-01

axe:
	cd tests/support/axe && npm install --silent --no-package-lock --no-audit --no-fund

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e .
	touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[dev]'
	touch $@ .venv/.run

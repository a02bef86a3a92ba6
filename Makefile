PYTHON ?= python3
PORT ?= 8000
RELEASE ?= 1.1.0
TRIALS ?= 1000
BIN := .venv/bin

.PHONY: run test demo check benchmark compare

run: .venv/installed
	$(BIN)/dosepath serve --port $(PORT)

demo: .venv/installed
	$(BIN)/dosepath demo --port $(PORT)

test: .venv/installed-dev
	@$(BIN)/python -m compileall -q service  # many tests start a process, which may not write bytecode
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal -q

check: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

benchmark: .venv/installed-dev
	$(BIN)/python -m benchmarks.simulation
	$(BIN)/python -m benchmarks.on_calendar
	$(BIN)/python -m benchmarks.efficacy
	$(BIN)/python -m benchmarks.safety
	$(BIN)/python -m benchmarks.service
	$(BIN)/python -m benchmarks.console
	$(BIN)/python -m benchmarks.imports

compare: .venv/installed-dev
	$(BIN)/python -m tests.release.comparing --release $(RELEASE) --trials $(TRIALS)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Dosepath needs Python 3.11 or later: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable . fastapi-swagger
	@touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	@touch $@ .venv/installed

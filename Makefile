PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
VIRUS := casestudies/big2prism_casestudies/virus/virus.big
SOURCES := pyproject.toml hatch_build.py $(shell find translator runtime templates casestudies -type f ! -name '*.pyc')

.PHONY: run test lint benchmark

run: $(VENV)/installed
	$(BIN)/big2prism $(VIRUS) -o out
	$(BIN)/big2prism check $(VIRUS) --prop 'P=? [ F<=100 "all_infected" ]'

test: $(VENV)/installed-for-tests
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

lint: $(VENV)/installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: $(VENV)/installed
	$(BIN)/python benchmarks/run.py $(OPTIONS)

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

# Not editable, so that the engine is compiled and the tests see what a user would install.
$(VENV)/installed: $(SOURCES) | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check .
	touch $@

$(VENV)/installed-for-tests: $(SOURCES) | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check '.[test,lint]'
	touch $@ $(VENV)/installed

PYTHON ?= python3
BIN := .venv/bin

# The tests start hundreds of processes. Each would otherwise compile the sources again, or start
# a pool of BLAS threads that it has no use for.
unexport PYTHONDONTWRITEBYTECODE
export OPENBLAS_NUM_THREADS := 1

.PHONY: demo test lint docs test-packaging scoreboard field-scoreboard chaos bench

demo: .venv/.product
	$(BIN)/rigwatch demo $(ARGS)

test: .venv/.checks
	$(BIN)/pytest -n 3 --dist worksteal $(ARGS)

test-packaging: .venv/.checks
	$(BIN)/pytest -m packaging tests/test_packaging.py

scoreboard: .venv/.checks
	$(BIN)/python -m tests.benchmarks.scoreboard $(ARGS)

field-scoreboard: .venv/.checks .venv/plants/.installed
	$(BIN)/python -m tests.benchmarks.field .venv/plants/sunpeek_exampledata $(ARGS)

chaos: .venv/.checks
	$(BIN)/python -m tests.chaos $(ARGS)

bench: .venv/.checks .venv/sunpeek/.installed .venv/sam/.installed
	$(BIN)/python -m tests.benchmarks.performance $(ARGS)

lint: .venv/.checks
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Writes the generated parts of docs/reference. A test fails while they are out of date.
docs: .venv/.checks
	$(BIN)/python -m tests.docs.generate

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "rigwatch needs Python 3.11 or newer. Name one: make PYTHON=python3.12 ...")'
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet -c constraints.txt -e .
	@touch $@

.venv/.checks: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile -c constraints.txt -e '.[test,lint]'
	@touch $@

# The recordings of two solar plants, for `make field-scoreboard`.
.venv/plants/.installed: | $(BIN)/pip
	$(BIN)/pip install --quiet --no-deps --target .venv/plants sunpeek-exampledata==0.2.1
	@touch $@

# A rival in `make bench`. Its example data hold its description of the Graz plant.
.venv/sunpeek/.installed: | $(BIN)/pip
	$(PYTHON) -m venv .venv/sunpeek
	.venv/sunpeek/bin/pip install --quiet sunpeek==0.7.31 sunpeek-exampledata==0.2.1
	@touch $@

# Another rival in `make bench`: NREL's System Advisor Model.
.venv/sam/.installed: | $(BIN)/pip
	$(PYTHON) -m venv .venv/sam
	.venv/sam/bin/pip install --quiet nrel-pysam==7.1.1.post1
	@touch $@

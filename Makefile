PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed

# The tests start many processes, and each would compile the package again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: report test lint generated sample bench

report: $(INSTALLED)
	$(BIN)/reportgen run

test: $(INSTALLED)-dev
	$(BIN)/pytest -q -n auto --dist loadfile

lint: $(INSTALLED)-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

# DATA is a folder that holds cases/ and public/. docs/performance.md says what is in them.
bench: $(INSTALLED)-bench
	$(BIN)/python -m benchmarks $(DATA) $(ONLY)

# The example workbooks, the blank template and the manual's tables, from their sources.
generated: $(INSTALLED)
	$(BIN)/python docs/generate.py

# docs/sample.pdf and its first page, which needs Poppler's pdftoppm.
sample: $(INSTALLED)
	$(BIN)/python docs/sample.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "reportgen needs Python 3.11 or later: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

$(INSTALLED): pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(INSTALLED)-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	@touch $@ $(INSTALLED)

$(INSTALLED)-bench: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[bench]'
	@touch $@ $(INSTALLED)

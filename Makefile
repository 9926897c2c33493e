PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed

# The tests start many processes, and each would compile the package again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: report test lint generated sample bench windows test-windows

report: $(INSTALLED)
	$(BIN)/reportgen run

test: $(INSTALLED)-dev
	$(BIN)/pytest -q -n auto --dist worksteal

lint: $(INSTALLED)-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

# PYTHON_ZIP is python.org's "Windows embeddable package (64-bit)". The zip goes to dist/.
windows: $(INSTALLED)-dev
	$(if $(PYTHON_ZIP),,$(error Give python.org's "Windows embeddable package (64-bit)": make windows PYTHON_ZIP=FILE))
	$(BIN)/python -m windows.build "$(PYTHON_ZIP)"

# It needs root and debootstrap. With PYTHON_ZIP, that Python is tested instead of the tests' own.
test-windows: $(INSTALLED)-dev
	$(BIN)/python -m windows.wine
	PYTHON_ZIP="$(PYTHON_ZIP)" $(BIN)/pytest -q tests/windows/under_wine.py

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

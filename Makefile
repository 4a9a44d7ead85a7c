PYTHON ?= python3
VENV ?= .venv

.PHONY: run test quick floors check benchmark

run: $(VENV)/.all
	mkdir -p out
	$(VENV)/bin/spixr run --example nordic -o out/nordic.nc --report out/nordic.html --overwrite

test: $(VENV)/.dev
	$(VENV)/bin/python -m pytest -n auto --maxprocesses 4

quick: $(VENV)/.dev
	$(VENV)/bin/python -m pytest -n auto --maxprocesses 4 -q -m "not slow"

# The same tests with each dependency at the oldest version that pyproject.toml allows.
floors:
	$(PYTHON) -m venv $(VENV)-floors
	sed -nE '/^dependencies/,$$ s/\[array\]//; /^dependencies/,$$ p' pyproject.toml \
		| grep -oE '[[:alnum:]-]+>=[0-9.]+' | sed 's/>=/==/' > $(VENV)-floors/floors.txt
	$(VENV)-floors/bin/python -m pip install --quiet --disable-pip-version-check \
		--constraint $(VENV)-floors/floors.txt --editable ".[dev]"
	$(VENV)-floors/bin/python -m pytest -n auto --maxprocesses 4 -q

check: $(VENV)/.dev
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy

benchmark: $(VENV)/.dev
	$(VENV)/bin/python -m benchmarks

# A mark that the extra of this name is installed.
$(VENV)/.all $(VENV)/.dev: $(VENV)/.%: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	touch $@

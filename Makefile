PYTHON ?= python3
BIN := .venv/bin
# Set-up leaves modules to be compiled on first use, which needs the cache.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test lint docs bench accuracy pin

run: .venv/.installed
	$(BIN)/rfq $(ARGS)

# In the order of their folders, the slow browser tests start early.
test: .venv/.installed-dev
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder $(ARGS)

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/.installed-dev
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs . build/site

bench: .venv/.installed-dev
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.reading
	$(BIN)/python -m benchmarks.pages
	$(BIN)/python -m benchmarks.sessions
	$(BIN)/python -m benchmarks.limits
	$(BIN)/python -m benchmarks.limit_pages

accuracy: .venv/.installed-dev
	$(BIN)/python -m benchmarks.tau_accuracy
	$(BIN)/python -m benchmarks.refined_accuracy --seeds 20
	$(BIN)/python -m benchmarks.comparators
	$(BIN)/python -m benchmarks.inference
	$(BIN)/python -m benchmarks.episodes
	$(BIN)/python -m benchmarks.real_data
	$(BIN)/python -m benchmarks.panels
	$(BIN)/python -m benchmarks.timed_accuracy
	$(BIN)/python -m benchmarks.timed_unseen
	$(BIN)/python -m benchmarks.timed_speed
	$(BIN)/python -m benchmarks.counts
	$(BIN)/python -m benchmarks.battery
	$(BIN)/python -m benchmarks.hard_cases
	$(BIN)/python -m benchmarks.forecasts

# Needs uv. The pins hold for every supported Python and system.
COMPILE := uv pip compile --quiet --universal --python-version 3.11 --fork-strategy fewest \
	--no-header --no-annotate
pin:
	$(COMPILE) pyproject.toml -o requirements.txt
	$(COMPILE) pyproject.toml --extra dev -c requirements.txt -o requirements-dev.txt

.venv/.installed: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("RFQ needs Python 3.11 or newer: try make run PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --no-compile -r requirements.txt -e .
	touch $@

.venv/.installed-dev: .venv/.installed requirements-dev.txt
	$(BIN)/pip install --no-compile -r requirements-dev.txt
	touch $@

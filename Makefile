PYTHON ?= python3
BIN := .venv/bin
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
# Without the pad, glibc spends a fifth of the time returning memory and asking for it again.
PYTEST := MALLOC_TOP_PAD_=134217728 $(ONE_THREAD) $(BIN)/pytest -q -n auto --maxprocesses 8

.PHONY: help figures report lab test test-long test-browser test-wheel bench

help: ## List the targets
	@grep -hE '^[a-z-]+:.*## ' $(MAKEFILE_LIST) | sed 's/:.*## /:/' | awk -F: '{printf "  make %-13s %s\n", $$1, $$2}'

figures: .venv/has-base ## Redraw every figure into figures/
	$(BIN)/python -m owc_core figures

# The report's parameters. Those on the command line reach the shell through the environment, so
# that a name is never read as a command.
PARAMETERS := SNR_RANGE_DB SNR_STEP_DB TOLERANCE UNIT PEAK_RATIO LED_SHARES VARIABLE DELIMITER DECIMAL \
	HEADER_ROWS LABEL_COLUMNS SKIP_COLUMNS SKIP_ROWS VECTOR SCALE DECIBELS TRANSPOSE ENCODING
GIVEN := $(foreach name,$(PARAMETERS),$(if $(filter command,$(origin $(name))),$(name)))
$(foreach name,CHANNEL OUT $(GIVEN),$(eval override $(name) := $$(value $(name)))$(eval export $(name)))

report: .venv/has-base ## Report on your own channel, with CHANNEL=FILE [OUT=DIR] [FORCE=1] [UNIT=bit ...]
	@test -n "$$CHANNEL" || { echo "Name the file: make report CHANNEL=FILE" >&2; exit 1; }
	@OWC_CORE_FROM_MAKE=1 $(BIN)/python -m owc_core report $${OUT:+"--out=$$OUT"} $(if $(filter 1,$(FORCE)),--force) \
		$(foreach name,$(GIVEN),-p $(shell echo $(name) | tr A-Z a-z) "$$$(name)") -- "$$CHANNEL"

# Containers run as root, where Jupyter would not start. It stays on loopback, behind its token.
lab: .venv/has-lab ## Open JupyterLab on the index notebook
	$(BIN)/jupyter lab --allow-root --ServerApp.root_dir=. notebooks/00_start_here.ipynb

test: .venv/has-test ## Run ruff, mypy, the tests and nbval
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(PYTEST) -m "not long" --dist loadfile --nbval --nbval-current-env \
		notebooks/0[0-7]_*.ipynb owc_core tests README.md docs

test-long: .venv/has-test ## Run the slow tests that make test leaves out
	$(PYTEST) -m long tests
	$(PYTEST) --dist loadfile --nbval --nbval-current-env notebooks/[1-9][0-9]_*.ipynb

test-browser: .venv/has-test .venv/has-lab .venv/has-browser ## Drive the explorer in JupyterLab (needs Chromium)
	$(BIN)/pytest -q tests/browser/test_explorer.py

test-wheel: .venv/has-test ## Install the wheel and the git URL in new environments, and run them
	$(BIN)/pytest -q tests/installed/test_installed.py

bench: .venv/has-bench ## Measure speed and memory beside their baselines [PARTS=faces]
	$(ONE_THREAD) $(BIN)/python -m tests.benchmarks $(PARTS)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed; try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

# One stamp for the package, and one for each extra in pyproject.toml.
.venv/has-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.$(filter-out [base],[$*])'
	@touch $@

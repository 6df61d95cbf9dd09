PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST := $(VENV)-lowest
PINS :=
INSTALL := $(BIN)/python -m pip install --quiet $(addprefix --constraint ,$(PINS))

.PHONY: run test test-fast test-lowest test-engines lint docs

run: $(VENV)/.run
	$(BIN)/python -m streamlit run app.py $(ARGS)

# One worker more than cores, as browser tests often wait. Each needs memory, so nine is the most.
test: WORKERS = $(shell $(PYTHON) -c 'import os; print(min(os.cpu_count(), 8) + 1)')
test: $(VENV)/.dev
	$(BIN)/python -m tests.browser.install
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest -n $(WORKERS) --dist worksteal $(ARGS)

test-fast: $(VENV)/.dev
	SIMCONF_TEST_DATA= OMP_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto -m "not browser and not slow" $(ARGS)

test-lowest:
	$(MAKE) test-fast VENV=$(LOWEST) PINS=$(LOWEST)/pins.txt

test-engines: $(VENV)/.engines
	$(BIN)/python -m tests.engines.install
	$(BIN)/python -m pytest --engines $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/.dev
	$(BIN)/python -m docs.make_reference

# Debian's Python comes without ensurepip, so fall back on the pip beside it.
$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "simconf needs Python 3.11 or later: set PYTHON.")'
	$(PYTHON) -m venv $(VENV) || \
		{ $(PYTHON) -m venv --without-pip $(VENV) && $(PYTHON) -m pip --python $(BIN)/python install pip; }

# The lowest version of each requirement.
$(VENV)/pins.txt: requirements.txt | $(BIN)/pip
	sed -E 's/\[[^]]*\]//; s/>=/==/' $< > $@

$(VENV)/.run: requirements.txt $(PINS) | $(BIN)/pip
	$(INSTALL) -r requirements.txt
	@touch $@

$(VENV)/.dev: pyproject.toml $(VENV)/.run
	$(BIN)/python -m pip install --quiet 'pip>=25.1'
	$(INSTALL) --group dev
	@touch $@

# The engines must fit the versions that the other tests ran on.
$(VENV)/.engines: $(VENV)/.dev
	$(BIN)/python -m pip list --format=freeze > $@.txt
	$(BIN)/python -m pip install --quiet --constraint $@.txt --group engines
	@touch $@

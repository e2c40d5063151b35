PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
PARALLEL = -q -n auto --maxprocesses 4 --dist worksteal

.PHONY: demo test slow oldest lint manual docs notebooks package benchmarks

demo: $(VENV)/.installed-base
	$(BIN)/qiskit-qcc demo

test: $(VENV)/.installed-test
	$(BIN)/pytest $(PARALLEL) -m "not slow"

slow: $(VENV)/.installed-test
	$(BIN)/pytest $(PARALLEL) -m slow

# The tests again, on the oldest release of each dependency that pyproject.toml allows.
oldest:
	$(PYTHON) -m venv .venv-oldest
	sed -n 's/[^"]*"\([a-z][a-z0-9-]*\)[][a-z]*>=\([0-9.]*\).*/\1==\2/p' pyproject.toml > .venv-oldest/pins.txt
	.venv-oldest/bin/python -m pip install -q -c .venv-oldest/pins.txt -e ".[test]"
	NUMBA_CACHE_DIR="$(abspath .venv-oldest/kernels)" .venv-oldest/bin/pytest $(PARALLEL)

manual: $(VENV)/.installed-dev
	$(BIN)/pytest $(PARALLEL) docs

# The checkout is the source folder, so that the links between README, manual and notebooks hold.
docs: $(VENV)/.installed-docs
	$(BIN)/sphinx-build -q -W --keep-going -E -c docs -d build/doctrees . build/docs

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

notebooks: $(VENV)/.installed-dev
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/pytest -q --nbmake notebooks

# The wheel, and a git URL, must install and run away from the checkout.
package: $(VENV)/.installed-dev
	PYTHON="$(abspath $(BIN))/python" bash .ci/check-package

benchmarks: $(VENV)/.installed-bench
	for name in block speed kernels decoders encoders circuit_noise scaling approximations links online_link rare_errors rounding other_noise memory peers device_memory encoded distillation device own_circuit turbo_scaling figures; do \
		$(BIN)/python benchmarks/$$name.py || exit 1; \
	done

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed-base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[$*]"
	touch $@

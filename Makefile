PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
CONSTRAINTS ?= constraints.txt
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --constraint $(CONSTRAINTS)
NEWEST_PYTHON ?= python3.13

.PHONY: demo docs reference kernels test test-oldest test-newest lint verify bench reproduce

demo: $(VENV)/installed
	$(BIN)/sweep run configs/quickstart.toml --store quickstart.zarr
	$(BIN)/sweep summary quickstart.zarr --brief
	$(BIN)/sweep report quickstart.zarr --output quickstart.html

kernels: $(VENV)/compiled

test: $(VENV)/installed-for-tests kernels
	$(BIN)/pytest --numprocesses 2 --dist loadfile -m "not slow" $(ARGS)

# The tests, with each dependency at the lowest version that pyproject.toml allows. The manual's
# generated parts are worded by the pinned versions.
test-oldest:
	mkdir -p .venv-oldest
	grep -oE '"[][a-z0-9-]+>=[0-9.]+"' pyproject.toml \
		| sed -E 's/"|\[.*\]//g; s/>=/==/' > .venv-oldest/lowest.txt
	$(MAKE) test VENV=.venv-oldest CONSTRAINTS=.venv-oldest/lowest.txt \
		ARGS="-k 'not generated_parts' $(ARGS)"

# The tests, with the newest Python and the newest version of every dependency.
test-newest:
	$(MAKE) test VENV=.venv-newest CONSTRAINTS=/dev/null PYTHON=$(NEWEST_PYTHON)

lint: $(VENV)/installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: $(VENV)/installed-for-tests
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

# The parts of the manual that follow from the code.
reference: $(VENV)/installed
	$(BIN)/python -m docs.generate

# The slow tests, and the statistical ones with ten times the samples. The report's tests need
# Chromium on the PATH, or its path in SWEEP_CHROMIUM.
verify: $(VENV)/installed-for-tests
	$(INSTALL) --editable '.[first-hour,real-s3]'
	SWEEP_SAMPLES=10 $(BIN)/pytest --numprocesses 2 -m "statistical or slow"

bench: $(VENV)/installed
	$(BIN)/python -m benchmarks $(ARGS)

reproduce: $(VENV)/installed
	$(BIN)/python -m reproduce $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# pip would compile the bytecode on one core, the libraries' own tests included.
$(VENV)/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	-$(BIN)/python -m compileall -qq -j 0 -x '/tests?/' $(VENV)/lib sweep kernels
	touch $@

# Of dask-kubernetes, the tests read only the schemas.
$(VENV)/installed-for-tests: $(VENV)/installed
	$(INSTALL) --editable '.[test,lint,docs]'
	$(INSTALL) --no-deps dask-kubernetes
	touch $@

# Otherwise each of the tests' processes would compile the same kernels.
$(VENV)/compiled: $(VENV)/installed $(wildcard kernels/*.py)
	$(BIN)/python -m tests.compile_kernels
	touch $@

PYTHON ?= python3
BIN = $(if $(filter Windows_NT,$(OS)),Scripts,bin)

# OpenBLAS's idle threads would spin on the cores that the other tests need.
PYTEST = OPENBLAS_THREAD_TIMEOUT=4 $(<D)/$(BIN)/python -m pytest -n auto

.PHONY: demo test test-quick test-lowest test-wine lint

demo: .venv-demo/ready
	rm -rf examples/truss/study.results
	.venv-demo/$(BIN)/python -m simcouple run examples/truss/study.toml

test: .venv/ready
	$(PYTEST)

test-quick: .venv/ready
	$(PYTEST) -m "not slow"

test-lowest: .venv-lowest/ready
	$(PYTEST)

# Runs the tests that tests/wine.toml lists, with Windows' own Python.
test-wine:
	PYTHON=$(PYTHON) .ci/wine -m pytest -p no:cacheprovider --durations 5 --timeout 300

lint: .venv/ready
	.venv/$(BIN)/ruff check .
	.venv/$(BIN)/ruff format --check .
	for platform in linux darwin win32; do .venv/$(BIN)/mypy --platform $$platform || exit; done
	.venv/$(BIN)/lint-imports

.venv-demo/ready: pyproject.toml
	$(PYTHON) -m venv .venv-demo
	.venv-demo/$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/ready: pyproject.toml
	$(PYTHON) -m venv .venv
	.venv/$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[dev]"
	touch $@

# Holds each dependency and extra at the lowest version that pyproject.toml allows.
.venv-lowest/ready: pyproject.toml
	$(PYTHON) -m venv .venv-lowest
	sed -n '/^dependencies/,/^all/s/.*"\(.*\)>=\(.*\)".*/\1==\2/p' $< >.venv-lowest/pins.txt
	.venv-lowest/$(BIN)/python -m pip install --quiet --disable-pip-version-check \
		--constraint .venv-lowest/pins.txt --editable ".[dev]"
	touch $@

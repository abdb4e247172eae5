PYTHON ?= python3
BIN := .venv/bin
VIDEO := sample_videos/sample.mp4
# The recipe reads it from the environment, so a space, quote or $ in the path stays as it is.
override VIDEO := $(value VIDEO)
export VIDEO

.PHONY: demo test test-slow lint constraints

demo: .venv/installed
	$(BIN)/videoscan scan --render -- "$$VIDEO"

# Three at once even on two cores, since the tests of streams and browsers spend much time waiting.
# Tests start many processes, and without bytecode each would take half a second longer.
PYTEST := OMP_NUM_THREADS=1 OPENCV_FOR_THREADS_NUM=1 PYTHONDONTWRITEBYTECODE= \
	$(BIN)/pytest -q -n 3 --dist worksteal

test: .venv/installed-for-development
	$(PYTEST) -m "not slow"

test-slow: .venv/installed-for-development
	$(PYTEST) -m slow

ESLINT := .ci/eslint/node_modules/.bin/eslint

lint: .venv/installed-for-development $(ESLINT)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32
	$(ESLINT) --config .ci/eslint/eslint.config.js --max-warnings 0 videoscan tests/review/scripts

# What CI installs: the newest versions that pyproject.toml allows, from a fresh environment.
# PyTorch is held back, to a release of which CI has the small build for CPUs.
constraints:
	$(PYTHON) -m venv --clear .venv-constraints
	.venv-constraints/bin/pip install -q --no-compile ".[test,lint,classify]" torch==2.13.0
	.venv-constraints/bin/pip list --format=freeze \
		--exclude videoscan --exclude pip --exclude setuptools | sed s/+cpu// >.ci/constraints.txt
	rm -r .venv-constraints

$(ESLINT): .ci/eslint/package-lock.json
	cd .ci/eslint && npm ci --ignore-scripts --no-audit --no-fund
	touch $@

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e .
	touch $@

.venv/installed-for-development: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e ".[test,lint]"
	touch $@

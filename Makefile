PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-slow lint

demo: .venv/installed
	$(BIN)/videoscan scan sample_videos/sample.mp4 --render

# Three at once even on two cores, since the tests of streams and browsers spend much time waiting.
# Tests start many processes, and without bytecode each would take half a second longer.
PYTEST := OMP_NUM_THREADS=1 OPENCV_FOR_THREADS_NUM=1 PYTHONDONTWRITEBYTECODE= \
	$(BIN)/pytest -q -n 3 --dist worksteal

test: .venv/installed-for-development
	$(PYTEST) -m "not slow"

test-slow: .venv/installed-for-development
	$(PYTEST) -m slow

lint: .venv/installed-for-development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e .
	touch $@

.venv/installed-for-development: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e ".[test,lint]"
	touch $@

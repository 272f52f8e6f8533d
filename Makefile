PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST := build/lowest

# pip leaves compiling to the first import, since few modules are ever imported. So keep the result.
unexport PYTHONDONTWRITEBYTECODE
# The tests and notebooks run two at a time, so each gets one thread.
test docs lowest: export OMP_NUM_THREADS = 1
test docs lowest: export OPENBLAS_NUM_THREADS = 1

.PHONY: page demo assess docs test lint site chromium lowest

# The app, on this machine only and behind a token.
page: $(VENV)/.lab
	$(BIN)/depm-geo app

# The live map's notebook in JupyterLab, likewise.
demo: $(VENV)/.lab
	$(BIN)/jupyter lab --ip=127.0.0.1 $(if $(filter 0,$(shell id -u)),--allow-root) \
		notebooks/02-live-map.ipynb

# With no browser: assess the example survey, and save its map and report in output/.
assess: $(VENV)/.lab
	$(BIN)/depm-geo assess --example south_australia --adults southern_sardine --model exposure \
		--map output/map.png --report output/report.html --overwrite

# The manual, as build/site/index.html. It runs the notebooks, and fails on a broken link.
BUILD_SITE = PATH="$(abspath $(BIN)):$$PATH" sphinx-build -q -W -j 2 -c docs -d build/doctrees . build/site
docs: $(VENV)/.docs
	$(BUILD_SITE)

test: $(VENV)/.dev
	@$(MAKE) --no-print-directory -j 3 lint site chromium
	$(BIN)/pytest -n 2 --dist worksteal -m 'not browser'
	$(BIN)/pytest -n 2 --dist worksteal tests/browser

# What `test` does before its tests. These three run side by side.
lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

site: $(VENV)/.dev
	$(BUILD_SITE) -E

chromium: $(VENV)/.dev
	@sh .ci/install-chromium $(BIN)

# The tests again, with each dependency at the lowest version that pyproject.toml allows.
lowest:
	$(PYTHON) -m venv $(LOWEST)
	$(PYTHON) .ci/lowest.py > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/python -m pip install --quiet --no-compile -c $(LOWEST)/constraints.txt -e ".[dev]"
	@sh .ci/install-chromium $(LOWEST)/bin
	$(LOWEST)/bin/pytest -n 2 --dist worksteal -m 'not browser'
	$(LOWEST)/bin/pytest tests/browser

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.lab $(VENV)/.docs $(VENV)/.dev: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[$*]"
	touch $@

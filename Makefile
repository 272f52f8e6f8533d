PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# pip leaves compiling to the first import, since few modules are ever imported. So keep the result.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo assess page test

# Open the live map in JupyterLab, on this machine only and behind Jupyter's token.
demo: $(VENV)/.lab
	$(BIN)/jupyter lab --ip=127.0.0.1 $(if $(filter 0,$(shell id -u)),--allow-root) \
		--ServerApp.tornado_settings='{"websocket_max_message_size": 104000000}' \
		notebooks/02-live-map.ipynb

# With no browser: assess the example survey, and save its map and report in output/.
assess: $(VENV)/.lab
	$(BIN)/depm-geo assess --example south_australia --adults southern_sardine \
		--map output/map.png --report output/report.html --overwrite

# The page for colleagues who do not code.
page: $(VENV)/.lab
	$(BIN)/voila binder/app.ipynb --Voila.ip=127.0.0.1 --token --Voila.config_file_paths=binder

test: $(VENV)/.dev
	@sh .ci/install-chromium $(BIN)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist worksteal -m 'not browser'
	$(BIN)/pytest tests/browser

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.lab $(VENV)/.dev: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[$*]"
	touch $@

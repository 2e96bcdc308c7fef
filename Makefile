# Every target sets up what it needs in .venv. Choose the interpreter with `make PYTHON=python3.12`.
PYTHON ?= python3
# The oldest libraries need Python 3.11 or 3.12, so `make test-oldest` may use another interpreter.
OLDEST_PYTHON ?= $(PYTHON)
BIN := .venv/bin
# What leans most on napari, dask, Zarr and the file libraries.
QUICK := tests/layers tests/stacks/test_laziness.py tests/files/test_saving.py tests/cli/test_values.py \
	$(addprefix tests/plugin/test_,file_layers.py placement.py scripts.py) -k "not example"

.PHONY: demo test test-oldest lint docs benchmarks screenshots wheels

demo: .venv/ready
	@if sh scripts/display.sh exists; then \
		sh scripts/display.sh run $(BIN)/python -m napari_cyclic_inpaint.plugin; \
	else \
		$(BIN)/cyclic-inpaint demo; \
	fi

test: .venv/ready-dev
	sh scripts/display.sh run $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 $(ARGS)

test-oldest: .venv/oldest/ready
	sh scripts/display.sh run .venv/oldest/bin/python -m pytest --numprocesses auto --maxprocesses 4 \
		$(or $(ARGS),$(QUICK))

lint: .venv/ready-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	sh scripts/display.sh run $(BIN)/npe2 validate --imports src/napari_cyclic_inpaint/napari.yaml

docs: .venv/ready-dev
	$(BIN)/mkdocs build --strict

benchmarks: .venv/ready-dev
	$(BIN)/python -m pip install --quiet --editable ".[benchmarks]"
	$(BIN)/python benchmarks/accuracy.py
	$(BIN)/python benchmarks/plain_tools.py
	$(BIN)/python benchmarks/noise.py
	$(BIN)/python benchmarks/unattended.py
	$(BIN)/python benchmarks/unwrapping.py
	$(BIN)/python benchmarks/background.py
	$(BIN)/python benchmarks/movies.py
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/memory.py
	$(BIN)/python benchmarks/chunks.py
	sh scripts/display.sh run $(BIN)/python benchmarks/preview.py

wheels: | $(BIN)/pip
	$(BIN)/python -m pip install --quiet uv
	sh scripts/wheels.sh $(BIN)/uv

screenshots: .venv/ready-dev
	sh scripts/display.sh run $(BIN)/python docs/screenshots.py
	$(BIN)/python docs/recipe_pictures.py
	$(BIN)/python docs/before_after.py
	$(BIN)/python examples/paper_experiments.py docs/images/paper-experiments.png

$(BIN)/pip:
	sh scripts/venv.sh $(PYTHON) .venv

.venv/ready: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --editable ".[all]"
	touch $@

.venv/ready-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --editable ".[all,dev]"
	touch $@ .venv/ready

.venv/oldest/ready: pyproject.toml scripts/oldest.sh
	sh scripts/oldest.sh $(OLDEST_PYTHON) .venv/oldest
	touch $@

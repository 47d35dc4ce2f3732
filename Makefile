PYTHON ?= python3
BIN := .venv/bin
# What an installation generates or compiles from.
SOURCES := pyproject.toml $(wildcard scripts/*.py vkcapture/schema/*.py vkcapture/layer/*.py \
	vkcapture/layer/generator/*.py vkcapture/layer/src/*)

.PHONY: demo fuzz test lint bench bench-recording corpus renderdoc sanitize kills system-packages clean

demo: .venv/product
	mkdir -p build
	$(BIN)/python -m fixtures.demo -o build/demo.vkcap
	$(BIN)/vkcapture view build/demo.vkcap

test: lint
	$(BIN)/pytest -n auto

lint: .venv/development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/development
	$(BIN)/python -m compileall -q vkcapture replayer tui
	$(BIN)/python -m benchmarks.speed $(ARGS)
	$(if $(ARGS),,$(BIN)/python -m benchmarks.scale)

bench-recording: .venv/development
	$(BIN)/python -m benchmarks.recording $(ARGS)

corpus: .venv/development
	$(BIN)/python -m benchmarks.corpus $(ARGS)

renderdoc: .venv/development
	$(BIN)/python -m benchmarks.renderdoc $(ARGS)

sanitize: .venv/development
	$(BIN)/python -m tests.support.watching $(ARGS)

kills: .venv/development
	VKCAPTURE_TEST_KILLS=100 $(BIN)/pytest tests/layer/test_faults.py -k sigkill

fuzz: .venv/development
	$(BIN)/pip install --quiet --editable '.[fuzz]'
	$(BIN)/python -m tests.fuzz reader $(ARGS)
	$(BIN)/python -m tests.fuzz spirv $(ARGS)
	$(BIN)/python -m tests.fuzz.streams

system-packages:
	sh scripts/system_packages.sh

$(BIN)/pip:
	sh scripts/make_environment.sh $(PYTHON) .venv

.venv/product: $(SOURCES) | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

# The compiler comes first, since installing builds the layer.
.venv/development: $(SOURCES) | system-packages $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ .venv/product

clean:
	rm -rf .venv build dist

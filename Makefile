PYTHON ?= python3
PORT ?= 8000
IMAGE ?= rotorwatch
TARGETS ?= slim cpu cuda
ENGINE ?= docker
VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' pyproject.toml)
BIN := .venv/bin
BUILD_ARGS := PYTHON_IMAGE TORCH_INDEX TORCH_CUDA_INDEX

.PHONY: install demo up test test-lowest test-containers lint bench images manifests docs fixtures

install: .venv/installed

demo: install
	$(BIN)/rotorwatch demo --out out/demo

up: .venv/installed-dev
	$(BIN)/python -m deploy.up --data-dir out/stack --port $(PORT)

test: .venv/installed-dev
	OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile

# In a venv of its own, with each dependency at the lower bound that pyproject.toml gives. Old
# libraries use what their own newer dependencies have deprecated, hence the filter.
test-lowest: .venv/installed-programs
	$(PYTHON) -m venv --clear out/lowest
	out/lowest/bin/python deploy/packages.py lowest out/lowest
	OMP_NUM_THREADS=1 out/lowest/bin/pytest -W ignore::DeprecationWarning --both-databases \
	  $(or $(TESTS),--numprocesses 2 --dist loadfile)

# CONTRIBUTING.md lists the variables.
test-containers: .venv/installed-dev
	$(MAKE) images IMAGE=rotorwatch-test TARGETS="slim cpu"
	ENGINE="$(ENGINE)" $(BIN)/pytest -rP $(or $(TESTS),tests/containers)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# EDP is the folder of docs/data.md. PEER is a Python with energy-fault-detector, to compare with.
bench: .venv/installed-dev
	$(if $(EDP),$(BIN)/python benchmarks/scan_speed.py edp $(EDP) $(if $(PEER),--peer-python $(PEER)))
	test -d out/farm || $(BIN)/rotorwatch simulate --out out/farm --turbines 100 --days 1461 --seed 5
	$(BIN)/python benchmarks/scan_speed.py fleet out/farm
	$(BIN)/python benchmarks/rules.py out/farm
	test -d out/wide || $(BIN)/rotorwatch simulate --out out/wide --turbines 1000 --days 365 --seed 5
	$(BIN)/python benchmarks/scan_speed.py fleet out/wide
	$(BIN)/python -m benchmarks.ingestion --repeats 5
	$(BIN)/python -m benchmarks.new_day --farm out/farm --history-days 365
	$(BIN)/python -m benchmarks.new_day --farm out/farm --history-days 1440
	$(BIN)/python -m benchmarks.workers
	$(BIN)/python -m benchmarks.senders

images:
	for target in $(TARGETS); do \
	  $(ENGINE) build $(BUILD_FLAGS) --file deploy/Dockerfile --target $$target \
	    $(foreach name,$(BUILD_ARGS),$(if $($(name)),--build-arg $(name)="$($(name))")) \
	    --tag $(IMAGE):$(VERSION)-$$target . || exit; \
	done

manifests: .venv/installed-dev
	$(BIN)/python -m deploy.manifests

docs: .venv/installed-dev
	$(BIN)/python -m docs.write_reference

# What this version stores and offers, for the tests of later versions. Once for each release.
fixtures: .venv/installed-dev
	OMP_NUM_THREADS=1 $(BIN)/python -m tests.surface.collect $(VERSION)
	OMP_NUM_THREADS=1 $(BIN)/python -m tests.releases.make $(VERSION)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	@# On Linux, pip's usual torch brings several GB of CUDA libraries.
	if [ "$$(uname)" = Linux ] && ! nvidia-smi >/dev/null 2>&1; then \
	  $(BIN)/python deploy/packages.py cpu-torch .venv; \
	fi
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[models,tune]'
	touch $@

.venv/installed-dev: .venv/installed | .venv/installed-programs
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@

# Without micromamba, the system's own programs are used.
.venv/installed-programs: deploy/programs.yml | $(BIN)/pip
	if command -v micromamba >/dev/null; then \
	  micromamba create --quiet --yes --prefix "$(CURDIR)/.venv/programs" --file $< && touch $@; \
	fi

PYTHON ?= python3
PORT ?= 8000
BIN := .venv/bin

.PHONY: install demo up test lint

install: .venv/installed

demo: install
	$(BIN)/rotorwatch demo --out out/demo

up: .venv/installed-dev
	$(BIN)/python deploy/up.py --data-dir out/stack --port $(PORT)

test: .venv/installed-dev
	$(BIN)/pytest

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@

PYTHON ?= python3
BIN := .venv/bin

.PHONY: verify test test-slow lint check mutations benchmark

verify: .venv/.base
	$(BIN)/verify --code tanner155 --weight 6

test: .venv/.test
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile -m 'not slow'

test-slow: .venv/.test
	$(BIN)/python -m pytest --numprocesses 2 -m slow

lint: .venv/.test .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

check: .venv/.base
	$(BIN)/verify check reports/claims.toml reports/tanner155-*-w6/report.json

mutations: .venv/.test
	$(BIN)/python scripts/mutations.py

benchmark: .venv/.test
	$(BIN)/python benchmarks/run.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.base: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@$(BIN)/python -m compileall -q verifier
	@touch $@

.venv/.test .venv/.lint: .venv/.%: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@$(BIN)/python -m compileall -q verifier
	@touch $@

# Each target builds its own virtual environment from the versions in constraints.txt.

ifeq ($(OS),Windows_NT)
PYTHON ?= py -3
BIN := Scripts
else
PYTHON ?= python3
BIN := bin
endif

# Some images set this, and each of the tests' many commands would then compile surveil again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow lint generated bench

demo: .venv-demo/ready
	.venv-demo/$(BIN)/surveil demo

# With worksteal, a file's tests and the fixtures that they share mostly stay in one worker.
PYTEST := .venv-test/$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal -rfEs

test: .venv-test/ready
	$(PYTEST) -m "not slow"

test-slow: .venv-test/ready
	$(PYTEST) -m slow

lint: .venv-lint/ready
	.venv-lint/$(BIN)/ruff check .
	.venv-lint/$(BIN)/ruff format --check .
	.venv-lint/$(BIN)/mypy
	.venv-lint/$(BIN)/lint-imports

generated: .venv-test/ready
	.venv-test/$(BIN)/python -m tests.docs.commands
	.venv-test/$(BIN)/python -m tests.docs.warnings
	.venv-test/$(BIN)/python -m tests.release.interface

# All of them run, even after one has missed a target.
bench: .venv-bench/ready
	@missed=0; for name in scale public_reports preview pages simulation growing comparisons risk_draws matching; do \
		.venv-bench/$(BIN)/python -m benchmarks.$$name || missed=1; \
	done; exit $$missed

WITH_demo := -e .
WITH_test := -e ".[all]" --group test
WITH_lint := -e ".[all]" --group lint
WITH_bench := -e ".[all]" --group bench

# setuptools warns of every editable installation, which would alarm a new user.
.venv-%/ready: export PYTHONWARNINGS = ignore:Editable installation

# pip comes first, because older ones know nothing of dependency groups.
.venv-%/ready: pyproject.toml constraints.txt
	@$(PYTHON) -c "import sys; sys.version_info >= (3, 11) or sys.exit('Python 3.11 or later is needed. Name one with: make PYTHON=python3.12')"
	$(PYTHON) -m venv --clear .venv-$*
	.venv-$*/$(BIN)/python -m pip install -q -c constraints.txt --upgrade pip
	.venv-$*/$(BIN)/python -m pip install -q -c constraints.txt --build-constraint constraints.txt $(WITH_$*)
	@echo > $@

# Each target makes its own virtual environment, so Python 3.11 or later and make are enough.
PYTHON ?= python3
# Installed first, so that no trainer picks another build. On Linux, put PyTorch's CPU index in
# PIP_EXTRA_INDEX_URL to get this release without several gigabytes of CUDA.
TORCH ?= torch==2.13.0
PIP = -m pip install --quiet --disable-pip-version-check

.PHONY: demo test test-all lint clean

demo: .venv-demo/ready
	.venv-demo/bin/cvq compare
	@echo
	@echo "The same day, with United played by the shipped far-sighted learner:"
	.venv-demo/bin/cvq compare --airlines UA=learned,rational --episodes 5

test: .venv-test/ready
	.venv-test/bin/pytest -q -m "not heavy" --numprocesses auto --maxprocesses 4

test-all: .venv-all/ready
	.venv-all/bin/pytest -q

lint: .venv-test/ready
	.venv-test/bin/ruff check .
	.venv-test/bin/ruff format --check .
	.venv-test/bin/mypy

clean:
	rm -rf .venv-demo .venv-test .venv-all

.venv-demo/ready: PACKAGE = .
.venv-test/ready: PACKAGE = .[dev]
.venv-all/ready: PACKAGE = .[dev-all]
.venv-all/ready: FIRST = $(TORCH)

.venv-%/ready: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed: make PYTHON=python3.11 ...")'
	$(PYTHON) -m venv $(@D)
	$(if $(FIRST),$(@D)/bin/python $(PIP) "$(FIRST)")
	$(@D)/bin/python $(PIP) --editable "$(PACKAGE)"
	@touch $@

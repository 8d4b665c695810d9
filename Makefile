# Each target makes its own virtual environment, so Python 3.11 to 3.14 and make are enough.
PYTHON ?= python3
# Installed first, so that no trainer picks another build. BenchMARL needs the matching torchvision.
# On Linux, put PyTorch's CPU index in PIP_EXTRA_INDEX_URL to avoid several gigabytes of CUDA.
TORCH ?= torch==2.14.1 torchvision==0.29.1
PIP = -m pip install --quiet --disable-pip-version-check

PYTEST = -q --numprocesses auto --maxprocesses 4
# The rules, the solvers against brute force, the pinned traces and the layout.
QUICK = tests/world/test_game.py tests/world/test_environment.py tests/world/test_batch.py \
	tests/solvers/test_mechanisms.py tests/solvers/test_coordinate.py tests/solvers/test_outlooks.py \
	tests/airlines/test_scripted.py tests/regression/test_pinned_traces.py tests/test_layout.py

.PHONY: demo quick quick-oldest test test-heavy test-all lint docs clean

demo: .venv-demo/ready
	@echo "1. The paper's five mechanisms on a real day at Newark, under the paper's costs:"
	@.venv-demo/bin/cvq compare --episodes 5
	@echo
	@echo "All five are myopic: they hold flights that cost more later, so push-all is cheaper."
	@echo
	@echo "2. Learning airlines under more and more authority, and then that day with better advice:"
	@.venv-demo/bin/cvq demo --episodes 3 --out out/demo.html
	@echo
	@echo "Open out/demo.html in a browser. Before those commands, run: . .venv-demo/bin/activate"

quick: .venv-test/ready
	.venv-test/bin/pytest $(PYTEST) $(QUICK)

# The oldest PettingZoo that we accept, which AgileRL needs.
quick-oldest: .venv-oldest/ready
	.venv-oldest/bin/pytest $(PYTEST) $(QUICK) tests/world/test_conformance.py

test: .venv-test/ready
	.venv-test/bin/pytest $(PYTEST) -m "not heavy"

test-heavy: .venv-all/ready
	.venv-all/bin/pytest -q -m heavy

test-all: test test-heavy

lint: .venv-test/ready
	.venv-test/bin/ruff check .
	.venv-test/bin/ruff format --check .
	.venv-test/bin/mypy

docs: .venv-docs/ready
	.venv-docs/bin/sphinx-build --quiet --fail-on-warning --fresh-env docs out/docs
	@echo "Open out/docs/index.html in a browser."

clean:
	rm -rf .venv-demo .venv-test .venv-oldest .venv-all .venv-docs

.venv-demo/ready: PACKAGE = .
.venv-test/ready .venv-oldest/ready: PACKAGE = .[dev]
.venv-oldest/ready: PIN = pettingzoo==1.26.0
.venv-docs/ready: PACKAGE = .[docs]
.venv-all/ready: PACKAGE = .[dev-all]
.venv-all/ready: FIRST = $(TORCH)

.venv-%/ready: pyproject.toml
	@$(PYTHON) -c 'import sys; (3, 11) <= sys.version_info < (3, 15) or sys.exit("Python 3.11 to 3.14 is needed: make PYTHON=python3.11 ...")'
	$(PYTHON) -m venv $(@D)
	$(if $(FIRST),$(@D)/bin/python $(PIP) $(foreach each,$(FIRST),"$(each)"))
	$(@D)/bin/python $(PIP) --editable "$(PACKAGE)" $(PIN)
	@touch $@

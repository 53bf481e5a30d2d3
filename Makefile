# Every target makes the virtual environment that it needs.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
STUDY ?= data/studies/ushakov_bearings.yaml
PYTHONS := 3.11 3.12 3.13 3.14 3.15
INTEL_MAC_PYTHONS := 3.11 3.12 3.13
CONDA ?= conda
IN_CONDA = $(CONDA) run --prefix "$(CURDIR)/build/conda"
PARALLEL := -n auto --maxprocesses 4 --dist loadgroup
INSTALL = $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e

.PHONY: report lab test test-quick test-browser test-lowest test-conda coverage check-pins lint book docs notebooks benchmarks

report: $(VENV)/.product
	$(BIN)/maintlib report $(STUDY) -o report.html

lab: $(VENV)/.product
	$(BIN)/maintlib lab

test: $(VENV)/.with-test
	$(BIN)/python -m pytest -q $(PARALLEL)

test-quick: $(VENV)/.with-test
	$(BIN)/python -m pytest -q $(PARALLEL) -m "not slow"

coverage: $(VENV)/.with-test
	$(BIN)/coverage erase
	$(BIN)/coverage run -m pytest -q $(PARALLEL)
	$(BIN)/coverage combine --quiet
	$(BIN)/coverage report
	$(BIN)/coverage html

test-browser: $(VENV)/.with-test $(VENV)/.with-browser
	$(BIN)/python -m pytest -q tests/browser

# The lowest version of each dependency that pyproject.toml allows, in an environment of its own.
test-lowest: $(VENV)/.with-versions
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python build/lowest
	$(BIN)/uv pip install --quiet --python build/lowest --resolution lowest-direct -r pyproject.toml --extra test -e .
	build/lowest/bin/python -m pytest -q $(PARALLEL) -m "not slow"

# The pins must have wheels for each system and each Python. Intel Macs have no numba from Python 3.14 on.
check-pins: $(VENV)/.with-versions
	set -e; for system in x86_64-manylinux_2_28 x86_64-pc-windows-msvc aarch64-apple-darwin x86_64-apple-darwin; do \
		pythons="$(PYTHONS)"; [ $$system != x86_64-apple-darwin ] || pythons="$(INTEL_MAC_PYTHONS)"; \
		for python in $$pythons; do \
			MACOSX_DEPLOYMENT_TARGET=14.0 $(BIN)/uv pip compile --quiet pyproject.toml --extra test -c constraints.txt \
				--python-platform $$system --python-version $$python --only-binary :all: >/dev/null; \
		done; echo "The pins resolve for $$system with Python $$pythons"; done

# The README's conda route, in an environment of its own: a report, the simulator, and the tour in a real kernel.
test-conda:
	rm -rf build/conda
	$(CONDA) env create --quiet --yes --prefix "$(CURDIR)/build/conda" --file environment.yml
	$(IN_CONDA) maintlib report $(STUDY) -o build/conda/report.html
	$(IN_CONDA) maintlib report example:banzak_calendar.yaml -o build/conda/simulation.html
	$(IN_CONDA) papermill --no-progress-bar notebooks/00_start_here.ipynb build/conda/tour.ipynb
	grep -q "Replace at an age of about" build/conda/tour.ipynb

lint: $(VENV)/.with-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

book: $(VENV)/.product
	$(BIN)/python -m tools.book build/book

docs: $(VENV)/.product
	$(BIN)/python -m tools.study_reference
	$(BIN)/python -m tools.errata

notebooks: $(VENV)/.product
	$(BIN)/python -m tools.refresh_notebooks notebooks/*.ipynb

benchmarks: $(VENV)/.with-benchmarks
	set -e; for script in $(filter-out benchmarks/timing.py,$(wildcard benchmarks/*.py)); do \
		echo "== $$script"; $(BIN)/python $$script; done

$(VENV)/.product: pyproject.toml constraints.txt
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'maintlib needs Python 3.11 or later: set PYTHON')"
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(INSTALL) .
	touch $@

$(VENV)/.with-%: $(VENV)/.product
	$(INSTALL) ".[$*]"
	touch $@

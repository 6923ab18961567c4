# Each target sets up .venv first. docs/install.md tells how.
export PATH := $(CURDIR)/.venv/bin:$(PATH)
BIN := .venv/bin

# A rank for each core, up to what the main job's 32 x 32 x 32 elements can use; one without MPI.
RANKS ?= $(shell $(BIN)/python -c 'from parales.parallel import launcher; print(min(16, launcher.usable_ranks()))')

PLOT ?= build/accuracy.png

.PHONY: run test test-docs test-hosts test-slurm lint docs bench setup

run: setup
	$(BIN)/parales run taylor-green --ranks $(RANKS) --fresh
	$(BIN)/parales post dissipation runs/taylor-green

# Tests that start several ranks go one at a time: a rank that shares its core holds up the rest.
test: setup
	$(BIN)/python -m pytest -m 'not (mpi or slurm or hosts or docs)' -n auto --maxprocesses 4 --dist worksteal
	$(BIN)/python -m pytest -m 'mpi and not (slurm or hosts or docs)'

test-docs: setup
	$(BIN)/python -m pytest -m docs tests/project

test-hosts: setup
	$(BIN)/python -m pytest -m hosts tests/hosts

test-slurm: setup
	$(BIN)/python -m pytest -m slurm tests/slurm

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint $$(find cython_kernels -name '*.pyx' -o -name '*.pxd')
	$(BIN)/lint-imports
	$(BIN)/mypy

# The site's tools are installed here, so that they do not delay the first run.
docs: setup
	$(BIN)/python -c 'import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["project"]["optional-dependencies"]["docs"], sep="\n")' >build/docs-requirements.txt
	$(BIN)/python -m pip install --quiet --requirement build/docs-requirements.txt
	$(BIN)/python -m mkdocs build
	@echo "Open $(CURDIR)/build/site/index.html"

bench: setup
	$(BIN)/python -m benchmarks $(if $(XCOMPACT3D),--xcompact3d "$(XCOMPACT3D)") \
		$(if $(XCOMPACT3D_SINGLE),--xcompact3d-single "$(XCOMPACT3D_SINGLE)") \
		$(if $(CANS),--cans "$(CANS)") \
		$(if $(REFERENCE),--reference "$(REFERENCE)") --plot "$(PLOT)"

setup:
	@bash scripts/setup.sh

PYTHON ?= python3
BIN := .venv/bin

.PHONY: setup demo test lint docs soundness mutants

setup: .venv/installed

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@

demo: setup
	@$(BIN)/python docs/demo.py

test: setup
	$(BIN)/pytest --quiet --numprocesses auto --dist worksteal

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

docs: setup
	$(BIN)/csanalyzer rule --format markdown > docs/rules.md
	$(BIN)/python docs/forms.py

SEEDS ?= 0:300
soundness: setup
	$(BIN)/python -m tests.oracle.campaign --seeds $(SEEDS) --convert
	$(BIN)/python -m tests.oracle.campaign --seeds $(SEEDS) --no-explore
	$(BIN)/python -m tests.oracle.campaign --seeds $(SEEDS) --open-ended
	$(BIN)/python -m tests.oracle.campaign --seeds $(SEEDS) --as-if-large --no-explore --convert
	$(BIN)/python -m tests.crosscheck $(SEEDS)

mutants: setup
	$(BIN)/python -m tests.mutation specs/*.cspec

fuzz: setup
	$(BIN)/python -m tests.fuzz $(SEEDS)

reports: setup
	rm -rf reports
	$(BIN)/csanalyzer report specs --format markdown --output reports

PYTHON ?= python3
BIN := .venv/bin

# Some machines forbid bytecode files, and then every command would compile the package anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: setup demo test long-tests lower-bounds pythons lint docs reports bench soundness mutants fuzz

setup: .venv/installed

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[dev]'
	$(BIN)/python -m compileall -q csanalyzer
	touch $@

demo: setup
	@$(BIN)/python docs/demo.py

# Each test is in exactly one of these two targets.
PYTEST := $(BIN)/pytest --quiet --numprocesses auto --dist worksteal
LONG := campaign or slow

test: setup
	$(PYTEST) -m 'not ($(LONG))'

long-tests: setup
	$(PYTEST) -m '$(LONG)'

lower-bounds: setup
	$(BIN)/python -m tests.support.environments lower-bounds

pythons: setup
	$(BIN)/python -m tests.support.environments pythons

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

docs: setup
	$(BIN)/csanalyzer rule --format markdown > docs/rules.md
	$(BIN)/python docs/forms.py

BENCH ?= run cache repairman scale nets
bench: setup
	for topic in $(BENCH); do $(BIN)/python -m tests.benchmarks.bench_$$topic || exit; done

SEEDS ?= 0:300
JOBS ?= 1
soundness: setup
	for campaign in shortcuts provers verdicts conversions; do \
	  $(BIN)/python -m tests.campaigns.$$campaign --seeds $(SEEDS) --jobs $(JOBS) || exit; done
	for campaign in shortcuts provers; do \
	  $(BIN)/python -m tests.campaigns.$$campaign --seeds $(SEEDS) --jobs $(JOBS) --family restricted || exit; done
	$(BIN)/python -m tests.campaigns.provers --seeds $(SEEDS) --jobs $(JOBS) --family oracle
	$(BIN)/python -m tests.campaigns.conversions --seeds $(SEEDS) --jobs $(JOBS) --family ties
	$(BIN)/python -m tests.oracle.campaign --seeds $(SEEDS) --convert
	$(BIN)/python -m tests.oracle.campaign --seeds $(SEEDS) --no-explore
	$(BIN)/python -m tests.oracle.campaign --seeds $(SEEDS) --open-ended
	$(BIN)/python -m tests.oracle.campaign --seeds $(SEEDS) --as-if-large --no-explore --convert
	$(BIN)/python -m tests.campaigns.programs $(SEEDS)
	$(BIN)/python -m tests.campaigns.flow_reference $(subst :, ,$(SEEDS))

MUTATED ?= bank blocking_line car_wash harbour law_inventory law_single_server machine_repairman multi_server preemption reneging
mutants: setup
	$(BIN)/python -m tests.campaigns.mutation $(MUTATED:%=specs/%.cspec)

fuzz: setup
	$(BIN)/python -m tests.campaigns.fuzz $(SEEDS)

# One model of processes, one of components and one of clusters. The test that compares the pages reads this line.
REPORTED := bank breakdowns machine_repairman
reports: setup
	rm -rf reports
	$(BIN)/csanalyzer report $(REPORTED:%=specs/%.cspec) --format markdown --output reports

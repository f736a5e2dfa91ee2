MAKEFLAGS += --no-print-directory

# Tried rather than looked up, because a version manager's shim can be on the PATH and not work.
PYTHON ?= $(shell python3.11 -c '' 2>/dev/null && echo python3.11 || echo python3)
PORT ?= 8000
BIN := .venv/bin
PIP := -m pip --disable-pip-version-check
# Bytecode is kept, whatever the environment says, or each worker would compile every module and test again.
PYTEST := PYTHONDONTWRITEBYTECODE= $(BIN)/pytest
TESTS := not slow and not stack and not faults

.PHONY: help demo test test-all faults bench lint constraints freeze

help:
	@echo "make demo [PORT=8000]     run a sample house, kept in .closeout or CLOSEOUT_HOME"
	@echo "make test [ARGS=...]      run the tests, on PostgreSQL if DATABASE_URL is set"
	@echo "make test-all [ARGS=...]  run those, the slow ones, and the tests that start real servers"
	@echo "make faults [ARGS=...]    run the tests that break processes on purpose"
	@echo "make bench [ONLY=name]    run the benchmarks"
	@echo "make lint                 check style, types, imports, migrations and production settings"
	@echo "make constraints          pin the newest versions that pyproject.toml allows"
	@echo "make freeze COMMIT=...    make the fixtures that hold a release"

demo: .venv/installed
	@CLOSEOUT_HOME="$${CLOSEOUT_HOME:-.closeout}" $(BIN)/closeout demo --port $(PORT)

test: .venv/installed-test
	$(PYTEST) -n auto --dist worksteal -m "$(TESTS)" $(ARGS)

test-all:
	@$(MAKE) test TESTS="not faults"

# Each worker starts a whole stack of its own, and mostly waits for it.
faults: .venv/installed-test
	$(PYTEST) -n 3 --dist loadgroup -m faults $(ARGS)

bench: .venv/installed-test
	@$(BIN)/python -m benchmarks $(ONLY)

freeze: .venv/installed-test
	$(BIN)/python -m tests.release.freeze $(COMMIT)

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	DATABASE_URL= CLOSEOUT_SCRATCH=true $(BIN)/closeout makemigrations --check --dry-run
	env $$($(BIN)/closeout secrets) CLOSEOUT_SCRATCH=false CLOSEOUT_URL=https://closeout.example \
		DATABASE_URL=postgres:///unused REDIS_URL=redis://localhost \
		$(BIN)/closeout check --deploy --fail-level WARNING

# Resolved in an empty environment, so that nothing installed by hand is pinned.
constraints: $(BIN)/pip
	set -e; fresh=$$(mktemp -d); trap 'rm -rf "$$fresh"' EXIT; \
	$(BIN)/python -m venv "$$fresh"; \
	"$$fresh/bin/python" $(PIP) install --quiet --editable '.[test,lint]'; \
	pins=$$("$$fresh/bin/python" $(PIP) freeze --exclude-editable); \
	printf '%s\n' '# The versions that the tests ran on. `make constraints` rewrites this file.' "$$pins" > constraints.txt

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || { \
		echo "Closeout needs Python 3.11 or newer, and $(PYTHON) is $$($(PYTHON) -V 2>/dev/null || echo missing)." \
			"Install it, or name it: make PYTHON=/path/to/python3.11 $(MAKECMDGOALS)" >&2; exit 1; }
	@$(PYTHON) -m venv .venv >&2

.venv/installed-test: EXTRAS := [test]
.venv/installed-lint: EXTRAS := [lint]
.venv/installed .venv/installed-test .venv/installed-lint: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing closeout$(EXTRAS) into .venv" >&2
	@$(BIN)/python $(PIP) install --quiet --constraint constraints.txt --editable '.$(EXTRAS)' >&2
	@touch $@

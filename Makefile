VENV := .venv
BIN := $(VENV)/bin

.PHONY: demo test lint bench reference packages

demo: $(VENV)/demo
	@$(BIN)/wfdd-db demo

test: $(VENV)/dev
	@.ci/install-packages --for-tests
	$(BIN)/pytest -n auto

lint: $(VENV)/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/shellcheck .ci/run .ci/install-packages docker/*.sh
	$(BIN)/hadolint docker/Dockerfile

bench: $(VENV)/bench
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.fault_trial
	$(BIN)/python -m benchmarks.hanoi
	$(BIN)/python -m benchmarks.import_rate

reference: $(VENV)/dev
	$(BIN)/python -m tests.reference > docs/reference.md

packages:
	@.ci/install-packages

$(BIN)/pip: | packages
	@echo "Creating a virtual environment in $(VENV) ..."
	@python3 -m venv $(VENV)

$(VENV)/demo: pyproject.toml | $(BIN)/pip
	@echo "Installing wfdd-db and its libraries into $(VENV) ..."
	@$(BIN)/pip install --quiet --editable .
	@touch $@

$(VENV)/dev $(VENV)/bench: pyproject.toml | $(BIN)/pip
	@echo "Installing wfdd-db[$(@F)] into $(VENV) ..."
	@$(BIN)/pip install --quiet --editable '.[$(@F)]'
	@touch $@

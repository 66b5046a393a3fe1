PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# The tests for daily work. They must stay under two minutes on two cores.
QUICK := tests/fixed tests/netlist tests/model tests/engines tests/images tests/cli/test_commands.py tests/test_source.py \
	tests/catalog/test_dct.py tests/catalog/test_st.py tests/codecs/test_stc.py \
	tests/checking/test_check.py tests/packs/test_store.py \
	tests/report/test_pages.py tests/api/test_regress.py tests/api/test_stale_packs.py

.PHONY: demo test quick lint docs bench clean

demo: $(BIN)/hwmodel
	$(BIN)/hwmodel vectors st.encode --image docs/examples/card.png -o build/demo
	@echo "With Icarus Verilog, try: $(BIN)/hwmodel sim build/demo --rtl tests/rtl/designs/st_encode.sv"

test: $(VENV)/.test
	$(BIN)/python -m pytest -n auto --dist worksteal

quick: $(VENV)/.test
	$(BIN)/python -m pytest -n auto --dist worksteal $(QUICK)

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

docs: $(VENV)/.docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --quiet
	@echo "To read it, run: $(BIN)/mkdocs serve"

bench: $(VENV)/.test
	$(BIN)/python -m tests.benchmarks

clean:
	rm -rf build $(VENV)

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(BIN)/hwmodel: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .

$(VENV)/.test $(VENV)/.lint $(VENV)/.docs: $(VENV)/.%: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	touch $@

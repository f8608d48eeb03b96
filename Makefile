PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

PDFJS := tests/support/programs/node_modules

.PHONY: demo test quick lint bench fuzz grammar schemas

demo: .venv/.product
	$(BIN)/sigkit demo

test: .venv/.test $(PDFJS)
	$(BIN)/pytest --numprocesses auto $(PYTEST_FLAGS)

quick: .venv/.test
	$(BIN)/pytest --numprocesses auto tests/rules tests/preparing tests/forms tests/verifying

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.bench
	$(BIN)/python benchmarks/run.py $(PARTS)

fuzz: .venv/.test $(PDFJS)
	FUZZ_ROUNDS=5000 $(BIN)/pytest --numprocesses auto -k mutated

grammar: .venv/.test $(PDFJS)
	PYTHONPATH=tests $(BIN)/python -m support.boundaries

schemas: .venv/.test
	$(BIN)/python tests/support/schemas.py

.venv/.product: pyproject.toml
	$(PYTHON) -m venv .venv
	$(INSTALL) 'pip>=25.1'  # for dependency groups
	$(INSTALL) --editable .
	touch $@

.venv/.test: .venv/.product
	$(INSTALL) --editable '.[all]' --group test
	touch $@

.venv/.bench: .venv/.product
	$(INSTALL) --group bench
	touch $@

# Without npm, the tests that need pdf.js skip.
$(PDFJS): tests/support/programs/package.json
	if command -v npm >/dev/null; then npm install --silent --no-package-lock --prefix $(@D) && touch $@; fi

# Each target sets up what it needs first: see setup.sh.
BIN := .venv/bin

.PHONY: demo test lint clean

demo: .venv/.demo-ready
	$(BIN)/biohil run

test: .venv/.test-ready
	$(BIN)/pytest -q -n auto --maxprocesses 8

lint: .venv/.demo-ready
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

clean:
	rm -rf .venv .tools .cache biohil-out

.venv/.%-ready: setup.sh pyproject.toml requirements.lock
	sh setup.sh $*
	touch $@

# Needs only Python 3.11 to 3.14. The rest is installed into .tools/ and .venv/, as uv.lock pins it.

UV_VERSION := 0.13.15
UV_DIR := .tools/uv-$(UV_VERSION)
UV := $(UV_DIR)/bin/uv
BIN := .venv/bin

# OR-Tools has no wheel for 3.15, and the bundled PostgreSQL none for PyPy or a free-threaded build.
# pyproject.toml states the same range. The check prints the path of a Python that fits, and fails otherwise.
CHECK_PYTHON := import platform, sys, sysconfig; \
	fits = (3, 11) <= sys.version_info < (3, 15) and platform.python_implementation() == "CPython" \
	and not sysconfig.get_config_var("Py_GIL_DISABLED"); \
	print(sys.executable if fits else sys.exit(1))

# An environment that exists keeps its Python if that fits. Otherwise uv makes the environment anew.
ifndef PYTHON
PYTHON := $(shell for name in $(BIN)/python python3 python3.11 python3.12 python3.13 python3.14 python \
	"$${PYENV_ROOT:-$$HOME/.pyenv}"/versions/*/bin/python3; do \
	"$$name" -c '$(CHECK_PYTHON)' 2>/dev/null && break; done)
endif

export UV_PYTHON_DOWNLOADS := never
export UV_PROJECT_ENVIRONMENT := .venv
# Where Python may not write bytecode, every start would otherwise compile the libraries again.
export UV_COMPILE_BYTECODE := 1
# Trust what the machine trusts, such as a company's proxy.
export UV_SYSTEM_CERTS ?= true
# Deno only checks the console, and needs no network for that.
export DENO_NO_UPDATE_CHECK := 1

# --inexact, so that `make run` does not remove what `make test` installed.
SYNC := $(UV) sync --locked --inexact --python "$(PYTHON)"
PYTEST := $(BIN)/pytest --numprocesses=auto --maxprocesses=4 --dist=worksteal

define PREPARE
@$(SYNC)
@echo "Compiling the allocators, which takes a minute the first time"
@$(BIN)/spectrum-broker precompile
endef

.PHONY: help run demo test test-slow benchmarks check openapi python

help: ## List these commands
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "make %-11s %s\n", $$1, $$2 }' Makefile

run: $(UV) ## Start the broker; options go in ARGS, as in ARGS="--port 9000"
	@$(SYNC) --no-dev
	@exec $(BIN)/spectrum-broker serve $(ARGS)

demo: $(UV) ## Show an auction round on made-up data
	@$(SYNC) --no-dev
	@exec $(BIN)/spectrum-broker demo $(ARGS)

test: $(UV) ## Run all but the slow tests; pytest's options go in ARGS
	$(PREPARE)
	$(PYTEST) -m "not slow" $(ARGS)

test-slow: $(UV) ## Run the slow tests; pytest's options go in ARGS
	$(PREPARE)
	$(PYTEST) -m slow $(ARGS)

benchmarks: $(UV) ## Run benchmarks; their names and options go in ARGS
	$(PREPARE)
	$(BIN)/python -m benchmarks $(ARGS)

check: $(UV) ## Check style, types, layers, the console and the container files
	@$(SYNC) --group container --group console
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/deno lint
	$(BIN)/deno fmt --check
	$(BIN)/deno check app/console/main.js
	$(BIN)/hadolint Dockerfile
	$(BIN)/check-jsonschema --builtin-schema vendor.compose-spec docker-compose.yml

openapi: $(UV) ## Write docs/openapi.json anew, after a change to the API
	@$(SYNC)
	$(BIN)/python -c 'import json, app.main; print(json.dumps(app.main.app.openapi(), indent=1))' > docs/openapi.json

python:
	@"$(PYTHON)" -c '$(CHECK_PYTHON)' >/dev/null 2>&1 || { \
		tried="$(or $(PYTHON),python3)"; \
		version=$$("$$tried" --version 2>&1) || version="missing or broken"; \
		echo "Python 3.11 to 3.14 is needed, in its standard build (not PyPy or free-threaded): the"; \
		echo "dependencies have no wheels for any other. Here, $$tried is $$version."; \
		echo "Install one beside it, or name one: make $(MAKECMDGOALS) PYTHON=/path/to/python3.14"; \
		exit 1; } >&2

# Debian ships pip and ensurepip apart from Python, and either one will do. The rename at the end
# keeps an interrupted install from passing for a finished one.
$(UV): | python
	@echo "Installing uv $(UV_VERSION) into .tools/"
	@rm -rf .tools/draft $(UV_DIR)
	@if "$(PYTHON)" -m pip --version >/dev/null 2>&1; then python="$(PYTHON)"; \
	elif "$(PYTHON)" -m venv .tools/draft/pip >/dev/null 2>&1; then python=.tools/draft/pip/bin/python; \
	else echo "$(PYTHON) has neither pip nor venv. On Debian or Ubuntu: sudo apt install python3-venv" >&2; \
		exit 1; fi; \
	PIP_USER=0 PIP_REQUIRE_VIRTUALENV=0 PIP_ROOT_USER_ACTION=ignore "$$python" -m pip install --quiet \
		--disable-pip-version-check --only-binary :all: --target .tools/draft/uv uv==$(UV_VERSION)
	@mv .tools/draft/uv $(UV_DIR) && rm -rf .tools/draft

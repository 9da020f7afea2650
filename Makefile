PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
READY := .venv/.installed
OLDEST := $(CURDIR)/.venv-oldest
SITE := _build/html/index.html
SOURCES := _config.yml _toc.yml $(wildcard book/*.md book/*.bib book/_static/* book/companion/*.py \
	book/companion/*/*.py cdarn/*.py cdarn/*/*.py cdarn/*/*/*.py data/*.csv data/*/*.csv)
CHAPTERS ?= $(basename $(notdir $(shell grep -l "^kernelspec:" book/*.md)))
BROWSER := $(firstword $(CDARN_BROWSER) $(foreach name,chromium chromium-browser google-chrome, \
	$(shell command -v $(name))))

# Notebooks must find this environment's kernel, and the data from any folder.
export PATH := $(BIN):$(PATH)
export JUPYTER_PREFER_ENV_PATH := 1
ifdef CDARN_DATA
export CDARN_DATA := $(shell cd "$(CDARN_DATA)" 2>/dev/null && pwd || echo "$(CDARN_DATA)")
endif

.PHONY: book test test-oldest results bench notebooks data cities
.DELETE_ON_ERROR:

define build
	rm -rf _build
	CDARN_PROGRESS=0 $(BIN)/jupyter-book build --warningiserror --keep-going --all --quiet .
	@echo "The book is at $(CURDIR)/$(SITE)"
endef

book: $(READY)
	$(build)

$(SITE): $(READY) $(SOURCES)
	$(build)

# The site is built for its own test only if there is a browser to open it in.
test: $(READY) $(if $(BROWSER),$(SITE))
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	CDARN_BROWSER=$(BROWSER) $(BIN)/pytest --nbval --nbval-current-env cdarn tests book/*.ipynb

# The library's own tests, on the oldest dependencies that it allows. Two versions of numba
# would overwrite each other's compiled code, so this one has a cache of its own.
test-oldest: $(OLDEST)/.installed
	NUMBA_CACHE_DIR=$(OLDEST)/numba PATH="$(OLDEST)/bin:$$PATH" \
		$(OLDEST)/bin/pytest cdarn tests --ignore=tests/project

results: $(READY)
	cd book && $(BIN)/python -m companion.results $(ONLY) \
		$(if $(PRECISION),--precision $(PRECISION)) $(if $(SCHEDULER),--scheduler $(SCHEDULER))

cities: $(READY)
	cd book && $(BIN)/python -m companion.cities $(ONLY) --output ../_build/cities

bench: $(READY)
	$(BIN)/python -m benchmarks $(ONLY) $(if $(SAVE),--save)

# Run the .md chapters and write their .ipynb twins.
notebooks: $(READY)
	cd book && CDARN_PROGRESS=0 $(BIN)/python -m companion.pairs $(CHAPTERS)

data: $(READY)
	$(BIN)/cdarn data fetch $$($(BIN)/python -c "from cdarn.datasets.files import FILES; \
		print(*(name for name, file in FILES.items() if 'sha256' in file))")

$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and \
		'cdarn needs Python 3.11 or later; name one with make PYTHON=python3.11')"
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check -r requirements.txt
	$(BIN)/pip install --quiet --disable-pip-version-check --no-deps --no-build-isolation -e .
	touch $@

$(OLDEST)/.installed: pyproject.toml .ci/lower_bounds.py
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info[:2] not in [(3, 11), (3, 12)] and \
		'The oldest NumPy needs Python 3.11 or 3.12; name one with make PYTHON=python3.11')"
	$(PYTHON) -m venv --clear $(OLDEST)
	$(OLDEST)/bin/python .ci/lower_bounds.py > $(OLDEST)/pins.txt
	$(OLDEST)/bin/pip install --quiet --disable-pip-version-check -r $(OLDEST)/pins.txt \
		-e ".[cluster]" hypothesis polars pytest scikit-learn
	touch $@

PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-oldest test-newest wheels lint plugin bench docs

demo: .venv/.installed
	mkdir -p demo
	$(BIN)/geoweber locate sample_layers/germany_places.csv -k 8 --weight population \
		--boundary sample_layers/germany_boundary.geojson --title "Eight depots for Germany" \
		-o demo/plan.gpkg --map demo/plan.html --overwrite
	$(BIN)/python -c "import geoweber; geoweber.read_plan('demo/plan.gpkg').to_file('demo/plan.xlsx')"

# The tests that need a QGIS or a browser that cannot be had are skipped, and say so.
test: .venv/.installed-dev
	@sh qgis_plugin/test_setup.sh
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile $(ARGS)

test-oldest test-newest: test-%: .venv/.installed-dev
	.ci/versions $* $(ARGS)

wheels: .venv/.installed-dev
	.ci/wheels

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.installed
	$(BIN)/python docs/generate.py

plugin:
	$(PYTHON) qgis_plugin/build.py $(ARGS)

bench: .venv/.installed-bench
	$(BIN)/python -m benchmarks $(ARGS)

# For the browser tests, which answer a page's requests from this copy.
build/leaflet:
	mkdir -p build
	cd build && npm pack --silent leaflet@1.9.4 && tar -xzf leaflet-1.9.4.tgz package/dist
	mv build/package/dist $@
	rm -r build/package build/leaflet-1.9.4.tgz

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@ .venv/.installed

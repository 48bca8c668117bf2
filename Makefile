TOOLS := $(or $(BAKEHOUSE_TOOLS),$(or $(XDG_CACHE_HOME),$(HOME)/.cache)/bakehouse-tools)/bin

.PHONY: build
build: node_modules/.package-lock.json
	npm run --silent build

# A linked node_modules belongs to another checkout, so it is left alone.
node_modules/.package-lock.json: package-lock.json
	test -L node_modules || npm ci --ignore-scripts

.PHONY: test
# ONLY=engine/syntax picks files by path.
test: node_modules/.package-lock.json
	scripts/install-tools.sh
	PATH="$(TOOLS):$$PATH" npx vitest run $(ONLY)

.PHONY: lint
lint: node_modules/.package-lock.json
	scripts/install-tools.sh linters
	npx biome check
	"$(TOOLS)/ruff" check
	"$(TOOLS)/ruff" format --check
	npx tsc --noEmit
	npx tsc --noEmit -p coordinator/web/page
	"$(TOOLS)/mypy"

.PHONY: conformance
# Compares with BitBake, from the checkouts under REFERENCE. ONLY=shell picks files by name, and
# CASE=scarthgap-core tests by name. TIER=quick is for each change to engine/.
# BitBake's results are kept in the folder RESULTS.
conformance: build
	REFERENCE="$(REFERENCE)" PATH="$(TOOLS):$$PATH" npx vitest run --config test/conformance/vitest.config.ts $(ONLY) $(if $(CASE),-t "$(CASE)")

.PHONY: bench
# Times BitBake and Bakehouse on the same work. docs/performance.md lists the settings.
bench: build
	node test/bench/against-bitbake/main.mjs

.PHONY: bench-jobserver
# Real compiles with the jobserver and without. It needs SOURCES.
bench-jobserver: build
	node test/bench/jobserver.mjs

.PHONY: demo
demo: build
	scripts/demo.sh

.PHONY: simulate
# Runs the real scheduler against simulated agents. ONLY=throughput, scaling, lattice or image; image needs REFERENCE.
simulate: build
	npx esbuild test/bench/scheduler/main.ts --bundle --format=esm --platform=node --packages=external --log-level=warning --outfile=dist/simulate.mjs
	REFERENCE="$(REFERENCE)" node dist/simulate.mjs $(ONLY)

.PHONY: bench-farm
# Measures whole farms on this machine. ONLY=lattice, artifact, soak or scale; docs/farm.md has the settings.
bench-farm: build
	npx esbuild test/bench/farm/main.ts --bundle --format=esm --platform=node --packages=external --log-level=warning --outfile=dist/bench-farm.mjs
	REFERENCE="$(REFERENCE)" PATH="$(TOOLS):$$PATH" node dist/bench-farm.mjs $(ONLY)

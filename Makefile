PYTHON ?= python3
FUZZ_SECONDS ?= 1800
VENV := .venv
BIN := $(VENV)/bin
BUILD_INPUTS := pyproject.toml setup.py $(wildcard mact_cli/kernels/src/*.h mact_cli/kernels/src/*/*.[ch])

# Compiling only the modules that get imported, once, halves the time of an install.
PIP_INSTALL := $(BIN)/python -m pip install --quiet --no-compile --editable
PYTEST := $(BIN)/python -m pytest --quiet --numprocesses auto --dist worksteal
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo pictures test test-all lint lowest newest sanitize portability packages writers clean
.PHONY: wheels test-wheels test-arm test-windows test-ports fuzz fuzz-short

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: $(BUILD_INPUTS) | $(BIN)/python
	$(PIP_INSTALL) ".[chart,plot]"
	touch $@

$(VENV)/installed-dev: $(BUILD_INPUTS) | $(BIN)/python
	$(PIP_INSTALL) ".[dev]"
	touch $@ $(VENV)/installed

$(VENV)/installed-wheels: pyproject.toml | $(VENV)/installed-dev
	$(PIP_INSTALL) ".[wheels]"
	touch $@

# Not an extra, since installing one would rebuild the core under any tests that are running.
$(VENV)/installed-fuzz: | $(VENV)/installed-dev
	$(BIN)/python -m pip install --quiet "atheris>=3"
	touch $@

demo: $(VENV)/installed
	mkdir -p demo
	$(BIN)/mact info
	$(BIN)/mact stats sample_images/leaves.jpg --chart colorchecker --where 'a < -5' --objects 200 \
		--to lch --plot demo/leaves.png
	$(BIN)/mact convert sample_images/chart.png --to lab -o demo/chart.lab.tif
	$(BIN)/mact convert demo/chart.lab.tif --to rgb -o demo/chart.png
	$(BIN)/mact evaluate sample_images/wheel.png

# The speed plot is a measurement, so run this on an idle machine.
pictures: $(VENV)/installed-dev
	$(BIN)/python tools/draw_pictures.py

test: $(VENV)/installed-dev
	$(PYTEST) -m "not slow"

test-all: test
	$(PYTEST) -m slow

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Every test, with the lowest versions that pyproject.toml allows.
lowest:
	PYTHON=$(PYTHON) tools/test-versions.sh lowest

# Every test, with the newest versions. Some need a newer Python: make newest PYTHON=python3.13
newest:
	PYTHON=$(PYTHON) tools/test-versions.sh newest

# The kernel's tests under AddressSanitizer and UndefinedBehaviorSanitizer, warnings as errors.
sanitize: $(VENV)/installed-dev
	tools/test-core.sh sanitize

# The readers and the codecs' loops under AddressSanitizer. Needs Debian's clang and libclang-rt-dev.
fuzz: $(VENV)/installed-dev $(VENV)/installed-fuzz
	tools/fuzz/run.sh guided $(FUZZ_SECONDS)

# The same changes to the same files every time.
fuzz-short: $(VENV)/installed-dev $(VENV)/installed-fuzz
	tools/fuzz/run.sh seeded

# Needs Debian's clang and libsimde-dev, and what test-arm needs.
portability: $(VENV)/installed-dev
	tools/test-core.sh gcc
	tools/test-core.sh clang
	tools/test-core.sh aarch64
	tools/test-core.sh avx512

# Installs the wheel, the sdist and the git URL, and once with no compiler, and runs each.
packages: $(VENV)/installed-dev
	tools/test-packages.sh

# Reads some 300 files that other programs write. Needs Debian's gdal-bin, libvips-tools,
# imagemagick, ffmpeg and libtiff-tools.
writers: $(VENV)/installed-dev
	$(BIN)/python tools/writers/check.py

wheels: $(VENV)/installed-wheels
	$(BIN)/python tools/build_wheels.py

# Needs python3.11, python3.12 and python3.13, and Debian's qemu-user.
test-wheels: wheels $(VENV)/installed-dev
	tools/test-wheels.sh

# Needs Debian's gcc-aarch64-linux-gnu, libc6-dev-arm64-cross, llvm-19 and qemu-user.
test-arm: wheels $(VENV)/installed-dev
	tools/test-core.sh aarch64-wheel
	tools/test-core.sh aarch64
	$(BIN)/python benchmarks/neon.py dist/*manylinux*aarch64.whl build/core-aarch64/mact_cli/kernels/*.so

# Needs Debian's wine and wine64, and micromamba to fetch conda-forge's Python for Windows.
test-windows: wheels
	tools/test-windows.sh

test-ports: test-wheels test-arm test-windows

clean:
	rm -rf $(VENV) build dist demo *.egg-info mact_cli/kernels/*.so

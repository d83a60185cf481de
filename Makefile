# Every target sets up what it needs, in virtual environments inside this folder.
PYTHON ?= python3
VENV ?= .venv
RANKS ?= $(shell $(PYTHON) -c 'import os; print(min(os.cpu_count() or 1, 8))')
BIN = $(VENV)/bin

.PHONY: demo test test-regression freeze test-slow test-oldest lint parallel-venv clean

# The paper's phase diagram, in results/.
demo: $(VENV)/installed
	mkdir -p results
	$(BIN)/mpirun -n $(RANKS) $(BIN)/hpcdia run jobs/paper.yaml -o results/paper.h5
	$(BIN)/hpcdia plot results/paper.h5 -o results

test: $(VENV)/installed-test
	$(BIN)/pytest -n $(RANKS)

# Frozen rows of every kind of model, and the evaluations that they take.
test-regression: $(VENV)/installed-test
	$(BIN)/pytest -n $(RANKS) -m regression --durations=5

# Freeze them anew, where independent values confirm them: make freeze CASES='metal "given mu"'
freeze: $(VENV)/installed-test
	PYTHONPATH=tests $(BIN)/python -m regression.freeze $(CASES)

# Eight sites, 30 kills, SLURM, parallel HDF5 and the three kinds of installation.
test-slow: $(VENV)/installed-test
	$(BIN)/pytest -n $(RANKS) -m slow --durations=10

lint: $(VENV)/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The everyday tests on the lower bounds in setup.cfg: make test-oldest PYTHON=python3.9
# That mpi4py is built against the system's MPI, and only by a setuptools of its own age.
test-oldest:
	$(PYTHON) -m venv .venv-oldest
	sed -n '/^install_requires/,/^$$/s/>=/==/p' setup.cfg > .venv-oldest/bounds.txt
	.venv-oldest/bin/pip install --quiet --upgrade pip wheel "setuptools<66"
	CFLAGS="-O0 -g0" \
	    .venv-oldest/bin/pip install --quiet -c .venv-oldest/bounds.txt --no-build-isolation mpi4py
	.venv-oldest/bin/pip install --quiet -c .venv-oldest/bounds.txt -e ".[test]"
	.venv-oldest/bin/pytest -n $(RANKS)

# h5py with the mpio driver, for tests/cluster. It needs Debian's libhdf5-openmpi-dev.
parallel-venv: .venv-parallel/installed

clean:
	rm -rf .venv .venv-oldest .venv-parallel build dist *.egg-info

$(VENV)/installed: setup.cfg
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check "pip>=21.3"
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".[mpich]"
	touch $@

$(VENV)/installed-test: $(VENV)/installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".[mpich,test]"
	touch $@

# No cache: pip would hand back a wheel of h5py that was built with other settings.
.venv-parallel/installed: setup.cfg
	$(PYTHON) -m venv .venv-parallel
	$(@D)/bin/pip install --quiet mpi4py numpy cython pkgconfig "setuptools>=77" wheel packaging
	CFLAGS="-O0 -g0" CC=mpicc.openmpi HDF5_MPI=ON HDF5_PKGCONFIG_NAME=hdf5-openmpi \
	    $(@D)/bin/pip install --quiet --no-cache-dir --no-build-isolation --no-binary=h5py h5py
	$(@D)/bin/pip install --quiet -e .
	touch $@

"""Benchmarks beside the peers. Run them with `make bench`, on an otherwise idle machine."""

import os

# As on a worker. BLAS's idle threads would spin, and count as the solvers' time.
os.environ.update(OMP_NUM_THREADS="1", MKL_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

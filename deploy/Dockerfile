# From the top of the repository: docker build --file deploy/Dockerfile --tag sis-sweep:0.2.0 .
FROM python:3.11-slim
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY configs configs
COPY kernels kernels
COPY sweep sweep
COPY tests tests
# The kernels are compiled once, here, for any x86-64 processor with AVX2. Others compile their own.
ENV SWEEP_PORTABLE_KERNELS=1
RUN pip install --no-cache-dir --constraint constraints.txt ".[s3]" \
    && python tests/compile_kernels.py \
    && useradd --uid 1000 --create-home sweep
USER 1000
ENV NUMBA_CACHE_DIR=/tmp/numba SWEEP_CACHE=/tmp/downloads MPLCONFIGDIR=/tmp/matplotlib
WORKDIR /home/sweep
CMD ["sweep", "--help"]

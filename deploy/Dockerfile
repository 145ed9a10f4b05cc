# From the top of the repository: docker build --file deploy/Dockerfile --tag sis-sweep:0.1.0 .
FROM python:3.11-slim
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY kernels kernels
COPY sweep sweep
RUN pip install --no-cache-dir --constraint constraints.txt ".[s3]" \
    && useradd --uid 1000 --create-home sweep
USER 1000
ENV NUMBA_CACHE_DIR=/tmp/numba SWEEP_CACHE=/tmp/downloads MPLCONFIGDIR=/tmp/matplotlib
WORKDIR /home/sweep
CMD ["sweep", "--help"]

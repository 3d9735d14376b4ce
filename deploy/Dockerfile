# From the repository's root: docker build -f deploy/Dockerfile -t plantwin .
FROM python:3.11-slim AS build
COPY . /source
RUN python -m venv /opt/plantwin \
 && /opt/plantwin/bin/pip install --no-cache-dir --constraint /source/constraints.txt /source

FROM python:3.11-slim
RUN useradd --uid 10001 --user-group --no-create-home plantwin \
 && install -d -o plantwin -g plantwin -m 700 /var/lib/plantwin /var/lib/plantwin-tokens \
 && install -d -o plantwin -g plantwin /var/cache/plantwin
COPY --from=build /opt/plantwin /opt/plantwin
# Kernels for a generic processor, since those for the builder's would be compiled again on any other.
ENV PATH=/opt/plantwin/bin:$PATH \
    PLANTWIN_CACHE_DIR=/var/cache/plantwin \
    PLANTWIN_LOG_FORMAT=json \
    NUMBA_CPU_NAME=generic
USER 10001:10001
RUN python -c "from core.search.warm_up import warm_up; warm_up()"
WORKDIR /var/lib/plantwin
VOLUME /var/lib/plantwin
EXPOSE 8000
HEALTHCHECK --start-period=60s CMD ["python", "-c", "import urllib.request as it; it.build_opener(it.ProxyHandler({})).open('http://127.0.0.1:8000/readyz', timeout=5)"]
ENTRYPOINT ["plantwin"]
CMD ["serve", "--data", "/var/lib/plantwin", "--host", "0.0.0.0"]

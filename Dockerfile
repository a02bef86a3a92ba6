FROM python:3.13-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt hatch_build.py README.md NOTICE ./
COPY migrations migrations
COPY service service
RUN python -m venv /opt/dosepath \
    && /opt/dosepath/bin/pip install --no-cache-dir --constraint constraints.txt ".[dask]"

FROM python:3.13-slim
RUN useradd --uid 10001 --no-log-init --create-home dosepath \
    && install --directory --owner dosepath --mode 700 /data
COPY --from=build /opt/dosepath /opt/dosepath
ENV PATH=/opt/dosepath/bin:$PATH \
    DOSEPATH_DATABASE_URL=sqlite:////data/dosepath.db
USER 10001
WORKDIR /data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=10s --start-period=30s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000, timeout=8); c.request('GET', '/readyz'); raise SystemExit(c.getresponse().status != 200)"]
CMD ["dosepath", "serve", "--host", "0.0.0.0", "--port", "8000"]

FROM python:3.11-slim-trixie AS base
# The allocators are compiled into the image. They are compiled for any processor of its architecture, since
# code for the builder's own would be passed over on every other model. The locator reads them without
# needing to write there.
ENV NUMBA_CACHE_DIR=/var/cache/numba \
    NUMBA_CPU_NAME=generic \
    NUMBA_CACHE_LOCATOR_CLASSES=app.engine.kernels.shipped_cache.Locator

FROM base AS build
RUN pip install --no-cache-dir uv==0.13.15
ENV UV_PROJECT_ENVIRONMENT=/opt/broker \
    UV_PYTHON_DOWNLOADS=never \
    UV_COMPILE_BYTECODE=1 \
    UV_NO_CACHE=1
WORKDIR /src
# Dependencies first, so that a change to the source does not install them again.
COPY pyproject.toml uv.lock ./
RUN uv sync --locked --no-dev --no-install-project
COPY README.md ./
COPY migrations migrations
COPY app app
RUN uv sync --locked --no-dev --no-editable

FROM build AS compiled
RUN /opt/broker/bin/spectrum-broker precompile && chmod -R a+rX /var/cache/numba

FROM base
# tini passes signals on and reaps orphans. nss_wrapper lets PostgreSQL start under a user id with no name.
# Any user may write to the two folders, and what the broker keeps in them is closed to all others.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends libnss-wrapper tini \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --shell /usr/sbin/nologin broker \
    && install -d -m 1777 /var/lib/spectrum-broker /home/broker
COPY --from=compiled /opt/broker /opt/broker
COPY --from=compiled /var/cache/numba /var/cache/numba
# XDG_DATA_HOME puts the default data folder on the volume. With no DATABASE_URL, the database is there.
ENV PATH=/opt/broker/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    HOME=/home/broker \
    XDG_DATA_HOME=/var/lib
USER 10001:10001
WORKDIR /home/broker
VOLUME /var/lib/spectrum-broker
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000, timeout=4); c.request('GET', '/readyz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["tini", "-s", "--", "spectrum-broker"]
CMD ["serve", "--host", "0.0.0.0"]

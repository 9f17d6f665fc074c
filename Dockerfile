FROM python:3.11-slim-trixie AS base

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

FROM base
RUN useradd --uid 10001 --user-group --create-home --shell /usr/sbin/nologin broker \
    && install -d -o broker -g broker -m 0700 /var/lib/spectrum-broker /var/cache/numba
COPY --from=build /opt/broker /opt/broker
# XDG_DATA_HOME puts the default data folder on the volume. With no DATABASE_URL, the database is there.
ENV PATH=/opt/broker/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    XDG_DATA_HOME=/var/lib \
    NUMBA_CACHE_DIR=/var/cache/numba
USER 10001:10001
WORKDIR /home/broker
VOLUME /var/lib/spectrum-broker
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000, timeout=4); c.request('GET', '/readyz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["spectrum-broker"]
CMD ["serve", "--host", "0.0.0.0"]

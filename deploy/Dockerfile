# From the repository's root: docker build -f deploy/Dockerfile -t monitord .
FROM python:3.13-slim AS base

FROM base AS build
# Optional features, separated by spaces: --build-arg EXTRAS=cluster
ARG EXTRAS=""
ENV UV_PROJECT_ENVIRONMENT=/opt/monitord UV_COMPILE_BYTECODE=1 UV_NO_CACHE=1 UV_PYTHON_DOWNLOADS=never
RUN pip install --no-cache-dir uv==0.13.15
WORKDIR /source
# The dependencies change less often than the code, so they get a layer of their own.
COPY pyproject.toml uv.lock ./
RUN uv sync --frozen --no-dev --no-install-project $(for extra in $EXTRAS; do echo --extra $extra; done)
COPY . .
RUN uv pip install --python /opt/monitord --no-deps .

FROM base
RUN groupadd --gid 9750 monitord \
    && useradd --uid 9750 --gid 9750 --home-dir /var/lib/monitord --no-create-home monitord \
    && install -d -o monitord -g monitord /var/lib/monitord /var/cache/monitord
COPY --from=build /opt/monitord /opt/monitord
ENV PATH=/opt/monitord/bin:$PATH XDG_CACHE_HOME=/var/cache
USER 9750:9750
WORKDIR /var/lib/monitord
EXPOSE 9750
ENTRYPOINT ["monitord"]
CMD ["run", "/etc/monitord/monitord.yaml"]

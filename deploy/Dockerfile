# From the top of the repository: docker build -f deploy/Dockerfile -t modco .
FROM python:3.11-slim-bookworm

# Debian keeps only the newest version of a package, so a pin would break the build.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends ngspice \
    && rm -rf /var/lib/apt/lists/*

# Not in a virtual environment: KubeRay starts `ray` from a login shell, which resets PATH.
RUN --mount=type=bind,target=/source pip install --no-cache-dir /source

RUN useradd --uid 10001 --user-group --create-home modco \
    && install -d -o modco -g modco -m 0700 /data
USER 10001:10001
WORKDIR /data
ENV MODCO_HOME=/data
VOLUME /data
EXPOSE 8765

HEALTHCHECK --start-period=60s \
    CMD ["python", "-c", "from http.client import HTTPConnection as C; c = C('127.0.0.1', 8765); c.request('GET', '/healthz'); assert c.getresponse().status == 200"]
CMD ["modco", "serve", "--host", "0.0.0.0", "--no-link"]

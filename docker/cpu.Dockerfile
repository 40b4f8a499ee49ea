# From the project's root: docker build -f docker/cpu.Dockerfile -t spectrail:cpu .
# The base is Debian 12 or Ubuntu 24.04.
ARG BASE=debian:12-slim

FROM ${BASE} AS build
WORKDIR /source
COPY scripts/install-packages scripts/
RUN scripts/install-packages build package
COPY . .
RUN scripts/package deb

FROM ${BASE}
# Without ffmpeg, the image is much smaller and lacks only some rare codecs.
ARG EXTRA_PACKAGES="ca-certificates ffmpeg"
# Versions are not pinned, since the archives keep only the newest.
# hadolint ignore=DL3008
RUN --mount=from=build,source=/source/build/packages,target=/packages \
    apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
       /packages/spectrail_*.deb /packages/spectrail-parquet_*.deb ${EXTRA_PACKAGES} \
    && rm -rf /var/lib/apt/lists/* /var/cache/apt/archives/*.deb \
    && useradd --uid 10001 --no-log-init spectrail
USER 10001:10001

ENV SPECTRAIL_LISTEN=0.0.0.0:50051 SPECTRAIL_HEALTH_LISTEN=127.0.0.1:50052
EXPOSE 50051
HEALTHCHECK --interval=10s --timeout=5s CMD ["spectrail", "health", "--server", "127.0.0.1:50052"]
ENTRYPOINT ["spectrail"]
CMD ["serve"]

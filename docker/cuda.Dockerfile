# From the project's root: docker build -f docker/cuda.Dockerfile -t spectrail:cuda .
# Both bases have one release of CUDA 13: the first its toolkit, the second NVIDIA's package source.
ARG BUILD_BASE=nvidia/cuda:13.0.1-devel-ubuntu24.04
ARG BASE=nvidia/cuda:13.0.1-base-ubuntu24.04

FROM ${BUILD_BASE} AS build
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
       /packages/spectrail_*.deb /packages/spectrail-parquet_*.deb /packages/spectrail-cuda_*.deb ${EXTRA_PACKAGES} \
    && rm -rf /var/lib/apt/lists/* /var/cache/apt/archives/*.deb \
    && useradd --uid 10001 --no-log-init spectrail
USER 10001:10001

ENV SPECTRAIL_LISTEN=0.0.0.0:50051 SPECTRAIL_HEALTH_LISTEN=127.0.0.1:50052
# For the kernels that cuFFT and the driver compile. Nothing else is writable in a read-only container.
ENV CUDA_CACHE_PATH=/tmp/cuda-cache
EXPOSE 50051
# Each GPU is checked against the CPU before it serves.
HEALTHCHECK --interval=10s --timeout=5s --start-period=2m \
    CMD ["spectrail", "health", "--server", "127.0.0.1:50052"]
ENTRYPOINT ["spectrail"]
CMD ["serve"]

# docker compose -f docker/compose.yaml up cpu      (or gpu)
name: spectrail

x-server: &server
  environment:
    # The ports are published on loopback alone. Before widening that, give TLS or tokens.
    SPECTRAIL_INSECURE: "true"
    SPECTRAIL_METRICS_LISTEN: 0.0.0.0:9464
  ports:
    - 127.0.0.1:50051:50051
    - 127.0.0.1:9464:9464
  read_only: true
  volumes:
    - /tmp # where uploads wait
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  stop_grace_period: 30s # longer than the server drains

services:
  cpu:
    <<: *server
    image: spectrail:cpu
    build:
      context: ..
      dockerfile: docker/cpu.Dockerfile

  gpu:
    <<: *server
    profiles: [gpu]
    image: spectrail:cuda
    build:
      context: ..
      dockerfile: docker/cuda.Dockerfile
    command: [serve, --backend, cuda]
    deploy:
      resources:
        reservations:
          devices:
            - driver: nvidia
              count: all
              capabilities: [gpu]

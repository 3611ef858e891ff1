# The service and its simulations on one machine: docker compose -f deploy/compose.yaml up --detach
name: modco

services:
  modco:
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    image: modco
    init: true
    restart: unless-stopped
    environment:
      MODCO_TOKEN: ${MODCO_TOKEN:?set it to a long random text, such as from openssl rand -hex 32}
      MODCO_VIEWER_TOKEN: ${MODCO_VIEWER_TOKEN:-}
    ports:
      # Whoever has the token may run programs. Add TLS before you publish this beyond loopback.
      - 127.0.0.1:8765:8765
    volumes:
      - home:/data
    # Ray's object store takes 100 MiB, and Docker's default is 64.
    shm_size: 256m
    stop_grace_period: 1m
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

volumes:
  home:

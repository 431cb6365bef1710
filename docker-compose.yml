# For development: docker compose up --scale worker=4
# From the host: DATABASE_URL=postgres://bellows:bellows@localhost:5432/bellows
services:
  postgres:
    image: postgres:17
    environment:
      POSTGRES_USER: bellows
      POSTGRES_PASSWORD: bellows
    ports:
      - "127.0.0.1:5432:5432"
    healthcheck:
      # Over TCP: the server that the image runs while it sets up listens on a socket only.
      test: ["CMD", "pg_isready", "--host=127.0.0.1", "--username=bellows"]
      interval: 2s
      retries: 30

  worker:
    build:
      context: .
      dockerfile: workers/Dockerfile
    environment:
      DATABASE_URL: postgres://bellows:bellows@postgres:5432/bellows
    depends_on:
      postgres:
        condition: service_healthy
    init: true
    restart: unless-stopped
    deploy:
      replicas: 2

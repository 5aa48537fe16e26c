# The example bookshop on PostgreSQL and Redis. See "Containers" in docs/production.md.

x-node: &node
  build: .
  init: true
  restart: unless-stopped
  # Longer than the 25 s that running requests get to finish.
  stop_grace_period: 30s

x-secrets: &secrets
  SEQFED_JWT_SECRET: ${SEQFED_JWT_SECRET:?set it to 32 or more random characters}
  SEQFED_SHARED_SECRET: ${SEQFED_SHARED_SECRET:?set it to 16 or more random characters}

x-healthy: &healthy
  condition: service_healthy

services:
  postgres:
    image: postgres:15-bookworm
    restart: unless-stopped
    environment:
      POSTGRES_USER: bookshop
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it to random letters and digits}
    volumes:
      - postgres:/var/lib/postgresql/data
      - ./deploy/databases.sql:/docker-entrypoint-initdb.d/databases.sql:ro
    healthcheck:
      # Over TCP, which stays closed until the databases have been created.
      test: [CMD, pg_isready, -h, 127.0.0.1, -p, "5432", -U, bookshop]
      interval: 2s
      retries: 30

  redis:
    image: redis:7-bookworm
    restart: unless-stopped
    command: [redis-server, --save, "", --appendonly, "no"]
    healthcheck:
      test: [CMD, redis-cli, -h, 127.0.0.1, -p, "6379", ping]
      interval: 2s
      retries: 30

  catalog:
    <<: *node
    command: [node, packages/cli/dist/main.js, serve, services/catalog/subgraph.ts]
    environment:
      <<: *secrets
      PORT: "4001"
      CATALOG_DATABASE_URL: postgres://bookshop:${POSTGRES_PASSWORD}@postgres:5432/catalog
      REDIS_URL: redis://redis:6379
    depends_on:
      postgres: *healthy
      redis: *healthy

  reviews:
    <<: *node
    command: [node, packages/cli/dist/main.js, serve, services/reviews/subgraph.ts]
    environment:
      <<: *secrets
      PORT: "4002"
      REVIEWS_DATABASE_URL: postgres://bookshop:${POSTGRES_PASSWORD}@postgres:5432/reviews
      REDIS_URL: redis://redis:6379
    depends_on:
      postgres: *healthy
      redis: *healthy

  accounts-legacy:
    <<: *node
    command: [node, --import, tsx, services/accounts-legacy/server.ts]
    environment:
      PORT: "4003"
      ACCOUNTS_LEGACY_HOST: 0.0.0.0
      ACCOUNTS_DATABASE_URL: postgres://bookshop:${POSTGRES_PASSWORD}@postgres:5432/accounts
    healthcheck:
      test: [CMD, node, deploy/probe.js, "/graphql?query={__typename}"]
    depends_on:
      postgres: *healthy

  accounts:
    <<: *node
    command: [node, packages/cli/dist/main.js, serve, services/accounts/subgraph.ts]
    environment:
      <<: *secrets
      PORT: "4004"
      ACCOUNTS_DATABASE_URL: postgres://bookshop:${POSTGRES_PASSWORD}@postgres:5432/accounts
    depends_on:
      # It creates the table that both serve.
      accounts-legacy: *healthy

  router:
    <<: *node
    environment:
      <<: *secrets
      CATALOG_URL: http://catalog:4001/graphql
      REVIEWS_URL: http://reviews:4002/graphql
      ACCOUNTS_LEGACY_URL: http://accounts-legacy:4003/graphql
      ACCOUNTS_URL: http://accounts:4004/graphql
      SEQFED_RATE_LIMIT_REQUESTS: "6000"
      SEQFED_RATE_LIMIT_REDIS: redis://redis:6379
      SEQFED_ROLLOUTS_FILE: /data/rollouts.json
    ports:
      - 127.0.0.1:4000:4000
    volumes:
      - rollouts:/data
    depends_on:
      catalog: *healthy
      reviews: *healthy
      accounts-legacy: *healthy
      accounts: *healthy
      redis: *healthy

volumes:
  postgres: {}
  rollouts: {}

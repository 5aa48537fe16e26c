# One image for the example's router and services; docker-compose.yml gives each its command.
# Debian rather than Alpine: the router's native query planner has no musl build.
FROM node:22-bookworm-slim AS build
WORKDIR /app
COPY . .
# The example's database drivers are development dependencies of this repository, so those stay.
RUN npm ci --no-audit --no-fund

FROM node:22-bookworm-slim
WORKDIR /app
COPY --from=build /app .
RUN install -d -o node -g node /data
USER node
ENV NODE_ENV=production
ENV SEQFED_HOST=0.0.0.0
ENV PORT=4000
HEALTHCHECK --interval=5s --timeout=4s --start-period=60s CMD ["node", "deploy/probe.js", "/health/ready"]
CMD ["node", "packages/cli/dist/main.js", "router", "--config", "deploy/supergraph.yaml"]

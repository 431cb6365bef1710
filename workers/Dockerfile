# From a project that depends on Bellows:
#   docker build -t bellows-worker -f node_modules/pg-bellows/workers/Dockerfile node_modules/pg-bellows
# From a checkout of Bellows:
#   docker build -t bellows-worker -f workers/Dockerfile .
FROM node:22-slim AS build
WORKDIR /app
COPY . .
# A checkout has the sources and a lock file. The package has neither, and is already built.
RUN if [ -d src ]; then npm ci --ignore-scripts --omit=optional && npm run build; else rm -rf node_modules; fi
RUN npm pkg delete devDependencies scripts && npm install --ignore-scripts --omit=optional --no-audit --no-fund

FROM node:22-slim
WORKDIR /app
COPY --from=build /app/package.json ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
COPY workers/worker.js workers/
USER node
ENTRYPOINT ["node", "workers/worker.js"]

# The example service, with the `splittime` command on its PATH:
#   docker run --rm -p 127.0.0.1:3000:3000 IMAGE
#   docker run --rm IMAGE splittime --help
FROM node:24-slim AS build
WORKDIR /app
COPY package.json package-lock.json .npmrc ./
# The example runs on dev dependencies (tsx, Fastify and its plugins), and `splittime load` on autocannon.
RUN npm ci --include=dev --ignore-scripts --no-audit --no-fund
COPY tsconfig.json tsconfig.build.json tsconfig.browser.json ./
COPY scripts scripts
COPY src src
COPY load load
RUN npm run build
RUN mkdir bin && ln -s ../dist/src/tools/cli/main.js bin/splittime

FROM node:24-slim
WORKDIR /app
ENV NODE_ENV=production HOST=0.0.0.0 PORT=3000 PATH=/app/bin:$PATH
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
COPY --from=build /app/bin bin
COPY package.json tsconfig.json ./
COPY example example
# The image's user "node", by number so that Kubernetes can tell that it is not root.
USER 1000:1000
EXPOSE 3000
# Asks /healthz on PORT. For the proxy, set HEALTH_URL=http://127.0.0.1:9464/healthz.
HEALTHCHECK --interval=10s --timeout=5s --start-period=20s \
  CMD ["node", "-e", "const { HEALTH_URL, PORT } = process.env; http.get(HEALTH_URL || 'http://127.0.0.1:' + PORT + '/healthz', response => process.exit(response.statusCode === 200 ? 0 : 1))"]
# Not `npm start`, whose banner would be among the records on standard output.
CMD ["node", "--import", "tsx", "example/server.ts"]

# From the root of the repository: docker build -f deploy/Dockerfile -t mqttwarn .
FROM node:lts-slim AS build
WORKDIR /build
COPY . .
RUN npm run build && npm prune --omit=dev --ignore-scripts

FROM node:lts-slim
# For functions and plugins in Python.
RUN apt-get update && apt-get install -y --no-install-recommends python3 tini && rm -rf /var/lib/apt/lists/*
WORKDIR /opt/mqttwarn
COPY --from=build /build/package.json /build/mqttwarn.ini.example ./
COPY --from=build /build/node_modules node_modules
COPY --from=build /build/dist dist
COPY --from=build /build/assets assets
RUN ln -s /opt/mqttwarn/dist/src/cli/main.js /usr/local/bin/mqttwarn && install -d -m 0700 -o node -g node /var/lib/mqttwarn

ENV MQTTWARNINI=/etc/mqttwarn/mqttwarn.ini STATE_DIRECTORY=/var/lib/mqttwarn
VOLUME /var/lib/mqttwarn
WORKDIR /var/lib/mqttwarn
USER node
HEALTHCHECK --start-period=30s CMD mqttwarn status --json | grep -q '"problems": \[\]'
ENTRYPOINT ["tini", "--", "mqttwarn"]

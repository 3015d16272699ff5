FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
# The caches spare a rebuild the dependencies. They are not part of the layer, so the binary is copied out.
RUN --mount=type=cache,target=/usr/local/cargo/registry \
    --mount=type=cache,target=/source/target \
    cargo build --release --locked --bin querygate && cp target/release/querygate /querygate

FROM debian:bookworm-slim
# The authorities are for TLS to databases and for `jwks_url`, and the zones for a MySQL DSN's `loc`.
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates tzdata \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin querygate \
    && install -d -o querygate -g querygate /data
COPY --from=build /querygate /usr/local/bin/querygate

# A number, so that Kubernetes can verify `runAsNonRoot`.
USER 10001:10001
WORKDIR /config
ENV QUERYGATE_CONFIG=/config/gateway.yaml
EXPOSE 8899
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s CMD ["querygate", "probe"]
ENTRYPOINT ["querygate"]
CMD ["serve", "--addr", "0.0.0.0"]

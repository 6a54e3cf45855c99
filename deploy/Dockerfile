# The gateway as an image. This file is untested: the project's tests run no container engine.
#
#   docker build -f deploy/Dockerfile -t samlproof .
#   docker run -v "$PWD/saml:/etc/samlproof:ro" -v samlproof:/var/lib/samlproof -p 127.0.0.1:4180:4180 samlproof
#
# The settings need gateway.listen = "0.0.0.0:4180" and gateway.dataDir = "/var/lib/samlproof", and the user 65532
# must be able to read them and the SP's key. For health and metrics at 4181, also set gateway.adminListen = "0.0.0.0:4181".

FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo build --release --locked --features cli && mkdir -m 700 /data

FROM gcr.io/distroless/cc-debian12:nonroot
COPY --from=build /source/target/release/samlproof /usr/local/bin/samlproof
COPY --from=build --chown=65532:65532 /data /var/lib/samlproof
VOLUME /var/lib/samlproof
EXPOSE 4180 4181
ENTRYPOINT ["/usr/local/bin/samlproof"]
CMD ["serve", "--settings", "/etc/samlproof/settings.toml"]

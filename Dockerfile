FROM golang:1.26-trixie AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN go build -trimpath -ldflags=-s -o /talkburst ./cmd/talkburst

FROM debian:trixie-slim
RUN apt-get update \
	&& apt-get install -y --no-install-recommends ca-certificates curl libopus0 libopencore-amrnb0 libopencore-amrwb0 libvo-amrwbenc0 \
	&& rm -rf /var/lib/apt/lists/* \
	&& install -d -o 10001 -g 10001 -m 700 /data
COPY --from=build /talkburst /usr/local/bin/talkburst
USER 10001:10001
ENV TALKBURST_DATA=/data
VOLUME /data
EXPOSE 8080 8443 5060 5060/udp 8189 8189/udp
HEALTHCHECK CMD ["curl", "-fsS", "--noproxy", "*", "http://127.0.0.1:8080/healthz"]
ENTRYPOINT ["talkburst"]
CMD ["serve"]

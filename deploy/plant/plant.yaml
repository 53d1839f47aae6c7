# Keep the first three keys. Replace the rest with your own pumps; `slurrywatch init` writes a fuller start.
store: {path: /var/lib/slurrywatch}
web: {listen: "0.0.0.0:8400", password: "${WEB_PASSWORD}"}
influxdb: {url: "http://influxdb:8086", org: plant, bucket: slurrywatch, token: "${INFLUX_TOKEN}"}

site: {name: My plant, timezone: UTC}
sources:
  plc: {protocol: modbus-tcp, host: 127.0.0.1}
pumps:
  P-101:
    signals:
      flow: {source: plc, holding: 0, type: float32, unit: m3/h}

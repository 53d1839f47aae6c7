# Copy env.example to .env and fill it in, describe the pumps in plant/plant.yaml, then: docker compose up -d
name: slurrywatch

services:
  slurrywatch:
    build: {context: .., dockerfile: deploy/Dockerfile}
    restart: unless-stopped
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 60s
    environment:
      INFLUX_TOKEN: ${INFLUX_TOKEN:?set it in .env}
      WEB_PASSWORD: ${WEB_PASSWORD:?set it in .env}
    ports: ["8400:8400"]
    tmpfs: [/tmp]
    volumes:
      - ./plant:/etc/slurrywatch:ro
      - store:/var/lib/slurrywatch

  influxdb:
    image: influxdb:2.7
    restart: unless-stopped
    environment:
      DOCKER_INFLUXDB_INIT_MODE: setup
      DOCKER_INFLUXDB_INIT_USERNAME: admin
      DOCKER_INFLUXDB_INIT_PASSWORD: ${INFLUX_PASSWORD:?set it in .env}
      DOCKER_INFLUXDB_INIT_ADMIN_TOKEN: ${INFLUX_TOKEN:?set it in .env}
      DOCKER_INFLUXDB_INIT_ORG: plant
      DOCKER_INFLUXDB_INIT_BUCKET: slurrywatch
      INFLUXD_REPORTING_DISABLED: "true"
    volumes:
      - influxdb:/var/lib/influxdb2
      - influxdb-config:/etc/influxdb2

  grafana:
    image: grafana/grafana:11.6.16
    restart: unless-stopped
    depends_on: [influxdb]
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set it in .env}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      INFLUX_TOKEN: ${INFLUX_TOKEN:?set it in .env}
    ports: ["3000:3000"]
    # These files fit a scan of up to 10 s. For a slower one, or several areas, see docs/grafana.md.
    volumes:
      - ./grafana/datasources:/etc/grafana/provisioning/datasources:ro
      - ../dashboards/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ../dashboards/alerting:/etc/grafana/provisioning/alerting:ro
      - grafana:/var/lib/grafana

volumes:
  store:
  influxdb:
  influxdb-config:
  grafana:

# yaml-language-server: $schema=plant.schema.json
# Two pumps on one PLC. Every quantity carries its unit. Delete what you do not have:
# `slurrywatch check` then says which results need it.
site:
  name: My plant
  timezone: UTC                  # such as America/Sao_Paulo; history files are read in this zone
  altitude: 0 m

# influxdb: {url: "http://127.0.0.1:8086", database: plant}
# influxdb: {url: "https://influx.example", org: mine, bucket: plant, token: "${INFLUX_TOKEN}"}

sources:
  plc: {protocol: modbus-tcp, host: 127.0.0.1, port: 502, unit_id: 1, word_order: ABCD}
  # drive: {protocol: opcua, url: "opc.tcp://127.0.0.1:4840"}

slurries:
  ore: {solids_sg: 2.65, d50: 0.15 mm, temperature: 25 degC}

curves:
  my-curve:                      # on water, from the maker's sheet; or `file: curve.csv`
    speed: 450 rpm
    points:
      - {flow: 300 l/s, head: 42.8 m, efficiency: 52.0 %, npshr: 3.8 m}
      - {flow: 500 l/s, head: 40.7 m, efficiency: 72.2 %, npshr: 5.1 m}
      - {flow: 700 l/s, head: 37.6 m, efficiency: 80.9 %, npshr: 7.1 m}
      - {flow: 850 l/s, head: 34.5 m, efficiency: 79.8 %, npshr: 9.0 m}
      - {flow: 1000 l/s, head: 30.9 m, efficiency: 72.2 %, npshr: 11.3 m}

# A row for each signal. Its `holding` 0 is the register that PLC manuals call 40001, and `column` is for history files.
tags: tags.csv

pump_defaults:                   # for every pump that does not say otherwise
  curve: my-curve
  slurry: ore                    # left out: clean water
  suction: {bore: 400 mm, gauge_height: 0 m}       # heights are above the pump's centreline
  discharge: {bore: 350 mm, gauge_height: 1.2 m}
  line: {bore: 400 mm}
  drive: {rated_power: 550 kW, motor_efficiency: 95 %}
  wear: {head_loss_limit: 10 %}

pumps:                           # a pump with nothing more to say needs only its rows in the tag list
  P-101: {description: Cyclone feed}
  P-102:
    description: Tailings
    line: {bore: 450 mm}
    signals:                     # they may be written here too
      speed: {value: 450 rpm}

# One pump on one PLC. Every quantity carries its unit. Delete what you do not have:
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

pumps:
  P-101:
    curve: my-curve
    slurry: ore                  # left out: clean water
    suction: {bore: 400 mm, gauge_height: 0 m}     # heights are above the pump's centreline
    discharge: {bore: 350 mm, gauge_height: 1.2 m}
    line: {bore: 400 mm}
    drive: {rated_power: 550 kW, motor_efficiency: 95 %, max_speed: 520 rpm}
    wear: {head_loss_limit: 10 %}
    # `holding: 0` is the register that PLC manuals call 40001. `column` is for history files.
    signals:
      suction_pressure: {source: plc, holding: 0, type: float32, unit: kPa, column: PT-101A}
      discharge_pressure: {source: plc, holding: 2, type: float32, unit: kPa, column: PT-101B}
      flow: {source: plc, holding: 4, type: float32, unit: m3/h, column: FT-101}
      density: {source: plc, holding: 6, type: uint16, scale: 0.001, unit: t/m3, column: DT-101}
      motor_power: {source: plc, holding: 8, type: float32, unit: kW, column: JT-101}
      speed: {value: 450 rpm}    # or {source: drive, node: "ns=2;s=P101.Speed", unit: rpm}

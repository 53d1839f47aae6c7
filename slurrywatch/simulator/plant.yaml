# The demo's plant. Every value that its servers give is simulated.
site:
  name: Simulated concentrator
  notice: All values, and the six weeks of history, are simulated.
  energy_price: 0.11 /kWh
  currency: USD
web: {listen: "$listen"}
influxdb: $influxdb
shutdowns:
  - {start: $in_7_days, duration: 2 d, name: Mill reline}
  - {start: $in_63_days}

sources:
  plc: {protocol: modbus-tcp, host: 127.0.0.1, port: $modbus_port}
  drives: {protocol: opcua, url: "opc.tcp://127.0.0.1:$opcua_port"}

slurries:
  ore: {solids_sg: 2.65, d50: 0.15 mm, temperature: 25 degC}

curves:
  16/14:
    speed: 450 rpm
    impeller: 1067 mm
    points:
      - {flow: 0 l/s, head: 44.0 m, efficiency: 0 %, npshr: 3.0 m}
      - {flow: 200 l/s, head: 43.48 m, efficiency: 37.56 %, npshr: 3.33 m}
      - {flow: 400 l/s, head: 41.91 m, efficiency: 63.56 %, npshr: 4.33 m}
      - {flow: 600 l/s, head: 39.29 m, efficiency: 78.0 %, npshr: 6.0 m}
      - {flow: 800 l/s, head: 35.62 m, efficiency: 80.89 %, npshr: 8.33 m}
      - {flow: 1000 l/s, head: 30.91 m, efficiency: 72.22 %, npshr: 11.33 m}

pumps:
  P-101: &pump # a bearing goes bad; its limits are made up, as all else is
    area: Grinding
    curve: 16/14
    slurry: ore
    suction: {bore: 400 mm}
    discharge: {bore: 350 mm, gauge_height: 1.2 m}
    line: {bore: 420 mm, length: 650 m, friction_factor: 0.0131, outlet_height: 14 m, durand_fl: 1.02}
    drive: {rated_power: 630 kW, motor_efficiency: 95 %, transmission_efficiency: 98 %, max_speed: 520 rpm}
    wear: {head_loss_limit: 10 %, rebuild_cost: 18000}
    events:
      - time: $ago_42_days
        kind: rebuild
        work_order: WO-1001
        measurements: {front gap: 2.5 mm}
        parts:
          - &impeller {name: impeller, material: high chrome, supplier: Maker A, cost: 11000}
          - &liner {name: liner, material: rubber, supplier: Maker A, cost: 4500}
    signals:
      suction_pressure: {source: plc, holding: 0, type: float32, unit: kPa}
      discharge_pressure: {source: plc, holding: 2, type: float32, unit: kPa}
      flow: {source: plc, holding: 4, type: float32, unit: m3/h}
      density: {source: plc, holding: 6, type: float32, unit: kg/m3}
      motor_power: {source: drives, node: "nsu=urn:slurrywatch:demo;s=P-101.Power", unit: kW}
      speed: {source: drives, node: "nsu=urn:slurrywatch:demo;s=P-101.Speed", unit: rpm}
    conditions:
      vibration: {source: drives, node: "nsu=urn:slurrywatch:demo;s=P-101.Vibration", unit: mm/s, warning: 7 mm/s, critical: 11 mm/s}
      bearing: {source: drives, node: "nsu=urn:slurrywatch:demo;s=P-101.Bearing", unit: degC, warning: 80 degC, critical: 95 degC}
  P-102: # wears
    <<: *pump
    signals:
      suction_pressure: {source: plc, holding: 8, type: float32, unit: kPa}
      discharge_pressure: {source: plc, holding: 10, type: float32, unit: kPa}
      flow: {source: plc, holding: 12, type: float32, unit: m3/h}
      density: {source: plc, holding: 14, type: float32, unit: kg/m3}
      motor_power: {source: drives, node: "nsu=urn:slurrywatch:demo;s=P-102.Power", unit: kW}
      speed: {source: drives, node: "nsu=urn:slurrywatch:demo;s=P-102.Speed", unit: rpm}
    conditions:
      vibration: {source: drives, node: "nsu=urn:slurrywatch:demo;s=P-102.Vibration", unit: mm/s, warning: 7 mm/s, critical: 11 mm/s}
      bearing: {source: drives, node: "nsu=urn:slurrywatch:demo;s=P-102.Bearing", unit: degC, warning: 80 degC, critical: 95 degC}
  P-201: # cavitates as its sump falls
    <<: *pump
    area: Tailings
    signals:
      suction_pressure: {source: plc, holding: 16, type: float32, unit: kPa}
      discharge_pressure: {source: plc, holding: 18, type: float32, unit: kPa}
      flow: {source: plc, holding: 20, type: float32, unit: m3/h}
      density: {source: plc, holding: 22, type: float32, unit: kg/m3}
      motor_power: {source: drives, node: "nsu=urn:slurrywatch:demo;s=P-201.Power", unit: kW}
      speed: {source: drives, node: "nsu=urn:slurrywatch:demo;s=P-201.Speed", unit: rpm}
    conditions:
      vibration: {source: drives, node: "nsu=urn:slurrywatch:demo;s=P-201.Vibration", unit: mm/s, warning: 7 mm/s, critical: 11 mm/s}
      bearing: {source: drives, node: "nsu=urn:slurrywatch:demo;s=P-201.Bearing", unit: degC, warning: 80 degC, critical: 95 degC}
  P-202: # its line sands up, and a softer impeller was tried
    <<: *pump
    area: Tailings
    events:
      - {time: $ago_42_days, kind: rebuild, parts: [*impeller, *liner]}
      - {time: $ago_20_days, kind: rebuild, parts: [{name: impeller, material: rubber, supplier: Maker B, cost: 6500}]}
      - {time: $ago_10_days, kind: rebuild, parts: [*impeller, *liner]}
    signals:
      suction_pressure: {source: plc, holding: 24, type: float32, unit: kPa}
      discharge_pressure: {source: plc, holding: 26, type: float32, unit: kPa}
      flow: {source: plc, holding: 28, type: float32, unit: m3/h}
      density: {source: plc, holding: 30, type: float32, unit: kg/m3}
      motor_power: {source: drives, node: "nsu=urn:slurrywatch:demo;s=P-202.Power", unit: kW}
      speed: {source: drives, node: "nsu=urn:slurrywatch:demo;s=P-202.Speed", unit: rpm}
    conditions:
      vibration: {source: drives, node: "nsu=urn:slurrywatch:demo;s=P-202.Vibration", unit: mm/s, warning: 7 mm/s, critical: 11 mm/s}
      bearing: {source: drives, node: "nsu=urn:slurrywatch:demo;s=P-202.Bearing", unit: degC, warning: 80 degC, critical: 95 degC}

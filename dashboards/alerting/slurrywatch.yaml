apiVersion: 1
groups:
- orgId: 1
  name: slurrywatch
  folder: slurrywatch
  interval: 30s
  rules:
  - uid: slurrywatch-warning
    title: Pump alarm, warning
    condition: C
    data:
    - refId: A
      datasourceUid: slurrywatch-influxdb
      relativeTimeRange:
        from: 300
        to: 0
      model:
        datasource:
          type: influxdb
          uid: slurrywatch-influxdb
        rawQuery: true
        query: SELECT last("active") FROM "alarm_state" WHERE "severity" = 'warning' AND $timeFilter GROUP BY "site", "area",
          "pump", "kind", "subject"
        resultFormat: time_series
        alias: ''
        refId: A
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 300
        to: 0
      model:
        datasource:
          type: __expr__
          uid: __expr__
        type: reduce
        expression: A
        reducer: last
        settings:
          mode: dropNN
        refId: B
    - refId: C
      datasourceUid: __expr__
      relativeTimeRange:
        from: 300
        to: 0
      model:
        datasource:
          type: __expr__
          uid: __expr__
        type: threshold
        expression: B
        conditions:
        - evaluator:
            type: gt
            params:
            - 0.5
        refId: C
    for: 0s
    noDataState: OK
    execErrState: KeepLast
    labels:
      severity: warning
    annotations:
      summary: '{{ with .Labels.pump }}{{ . }} {{ end }}{{ with .Labels.subject }}{{ . }} {{ end }}{{ with .Labels.kind }}{{
        . }} {{ end }}alarm, warning'
  - uid: slurrywatch-critical
    title: Pump alarm, critical
    condition: C
    data:
    - refId: A
      datasourceUid: slurrywatch-influxdb
      relativeTimeRange:
        from: 300
        to: 0
      model:
        datasource:
          type: influxdb
          uid: slurrywatch-influxdb
        rawQuery: true
        query: SELECT last("active") FROM "alarm_state" WHERE "severity" = 'critical' AND $timeFilter GROUP BY "site", "area",
          "pump", "kind", "subject"
        resultFormat: time_series
        alias: ''
        refId: A
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 300
        to: 0
      model:
        datasource:
          type: __expr__
          uid: __expr__
        type: reduce
        expression: A
        reducer: last
        settings:
          mode: dropNN
        refId: B
    - refId: C
      datasourceUid: __expr__
      relativeTimeRange:
        from: 300
        to: 0
      model:
        datasource:
          type: __expr__
          uid: __expr__
        type: threshold
        expression: B
        conditions:
        - evaluator:
            type: gt
            params:
            - 0.5
        refId: C
    for: 0s
    noDataState: OK
    execErrState: KeepLast
    labels:
      severity: critical
    annotations:
      summary: '{{ with .Labels.pump }}{{ . }} {{ end }}{{ with .Labels.subject }}{{ . }} {{ end }}{{ with .Labels.kind }}{{
        . }} {{ end }}alarm, critical'
  - uid: slurrywatch-silent
    title: Service silent
    condition: C
    data:
    - refId: A
      datasourceUid: slurrywatch-influxdb
      relativeTimeRange:
        from: 86400
        to: 0
      model:
        datasource:
          type: influxdb
          uid: slurrywatch-influxdb
        rawQuery: true
        query: SELECT moving_average(count("samples"), 2) FROM "service" WHERE $timeFilter GROUP BY time(2m), "site", "area"
          fill(0)
        resultFormat: time_series
        alias: ''
        refId: A
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 86400
        to: 0
      model:
        datasource:
          type: __expr__
          uid: __expr__
        type: reduce
        expression: A
        reducer: last
        settings:
          mode: dropNN
        refId: B
    - refId: C
      datasourceUid: __expr__
      relativeTimeRange:
        from: 86400
        to: 0
      model:
        datasource:
          type: __expr__
          uid: __expr__
        type: threshold
        expression: B
        conditions:
        - evaluator:
            type: lt
            params:
            - 0.25
        refId: C
    for: 0s
    noDataState: Alerting
    execErrState: Alerting
    labels:
      severity: critical
    annotations:
      summary: slurrywatch {{ with .Labels.site }}{{ . }} {{ end }}{{ with .Labels.area }}{{ . }} {{ end }}has stopped writing
        to InfluxDB, or Grafana cannot read from it

apiVersion: 1
datasources:
- type: influxdb
  uid: slurrywatch-influxdb
  name: slurrywatch
  access: proxy
  url: http://influxdb:8086
  secureJsonData:
    httpHeaderValue1: Token ${INFLUX_TOKEN}
  jsonData:
    dbName: slurrywatch
    httpMode: POST
    timeInterval: 1s
    tlsAuthWithCACert: false
    httpHeaderName1: Authorization

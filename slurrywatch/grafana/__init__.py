"""Grafana dashboards and alert rules in InfluxQL, the one language that every InfluxDB speaks."""

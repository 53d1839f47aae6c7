"""Feeds InfluxDB from the store."""

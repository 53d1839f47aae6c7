"""Readings in, results and alarms out: the same code for live scans and history files."""

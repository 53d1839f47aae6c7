"""Instruments and history files in, timestamped readings with a quality out. Knows no pumps."""

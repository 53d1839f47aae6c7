"""Reads the past from servers that keep it, a page at a time, and puts it in rows."""

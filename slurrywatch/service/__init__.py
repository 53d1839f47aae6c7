"""The running service: a scan loop, and threads that keep every wait off it."""

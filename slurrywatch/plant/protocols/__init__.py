"""One module for each protocol: its keys in `sources` and in a signal, and how to connect."""

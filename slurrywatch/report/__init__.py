"""The report, and the figures that it shares with the pages."""

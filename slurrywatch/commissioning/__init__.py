"""Finds the mistakes of a set-up: in the plant file alone, and by whether a pump's readings agree."""

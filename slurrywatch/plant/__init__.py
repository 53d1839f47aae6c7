"""The plant file: its keys, its units, and errors that name the line."""

"""Further signals, such as vibration: their checks, normal levels and trends."""

"""Wear, told apart from the solids effect and forecast. `tracker.Tracker` is the way in.

Ratios multiply, so inside this package a loss or a drop is −ln(ratio). Ages are running hours.
"""

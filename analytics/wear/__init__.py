"""Wear, told apart from the solids effect and forecast. Internal: it may change in any release. Start at `tracker.Tracker`.

Ratios multiply, so inside this package a loss or a drop is −ln(ratio). Ages are running hours.
"""

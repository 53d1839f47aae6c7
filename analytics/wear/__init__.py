"""Wear, told apart from the solids effect and forecast. Start at `tracker.Tracker`.

This package is internal, and may change in any release.

Ratios multiply, so inside this package a loss or a drop is −ln(ratio). Ages are running hours.
"""

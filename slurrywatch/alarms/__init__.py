"""Alarms: when each kind is raised and cleared, and what it says."""

"""Wear in the pipeline: steady samples to hours, hours to each pump's tracker, and the tracker to an assessment."""

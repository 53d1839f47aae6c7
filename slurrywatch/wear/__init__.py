"""Wear in the pipeline: steady samples to hours, hours to each pump's tracker, and what that has to say."""

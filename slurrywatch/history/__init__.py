"""History files through the pipeline."""

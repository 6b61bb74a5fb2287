"""After the run: comparison, fits, figures and the report."""

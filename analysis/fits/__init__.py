"""Fitting correlations' constants to measured points."""

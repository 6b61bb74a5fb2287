"""Figures for reports and papers, all drawn in the style of `analysis.figures.style`."""

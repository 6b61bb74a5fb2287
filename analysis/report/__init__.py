"""The report on runs and tables of points: one HTML file that needs no other, and its figures."""

from analysis.report.page import report_on_points, write_report

__all__ = ["report_on_points", "write_report"]

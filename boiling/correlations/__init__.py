"""Correlations for h. `find_correlation(name).predict(Conditions(...))` evaluates one."""

from boiling.correlations.conditions import Conditions
from boiling.correlations.correlation import Correlation, Prediction
from boiling.correlations.registry import CORRELATIONS, find_correlation

__all__ = ["CORRELATIONS", "Conditions", "Correlation", "Prediction", "find_correlation"]

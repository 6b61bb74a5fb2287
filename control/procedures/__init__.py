"""Procedures: their contract, their steps, the runner, and a run's progress."""

"""Decisions: steady state, protocols, the two loops, interlocks, the engine, the guardian."""

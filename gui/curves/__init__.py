"""The boiling curve, live or in review, and what can be laid over it."""

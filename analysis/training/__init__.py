"""Training scenarios, and the debrief of a trainee's run."""

"""Training on the simulated rig: choosing a scenario, and the panel beside its live view."""

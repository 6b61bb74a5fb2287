"""Rigs modelled apart from boilrig's own simulator and loops, and a scripted operator for them.

Each plant's module offers `draw(seed, **overrides)`. What it returns can be given to
`boilrig.Simulation(plant=...)`, and has `truth()` besides. `benchmarks/other_plants.py` runs them.
"""

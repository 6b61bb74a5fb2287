"""Pure physics in SI units: fluids, correlations, uncertainty, conduction, roughness."""

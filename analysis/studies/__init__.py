"""The studies of Stelute (2004), ch. 4: what roughness, material, pressure and age do to h."""

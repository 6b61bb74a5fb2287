"""Forms made from models: their keys, their editors, and the order of tabbing."""

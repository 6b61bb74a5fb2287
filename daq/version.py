"""The release number, recorded with every run."""

__version__ = "0.1.0"

"""Figures and studies of finished runs, and the files made from them."""

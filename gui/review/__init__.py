"""Finished runs side by side, and the files made from them."""

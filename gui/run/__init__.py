"""The page that watches and steers one run."""

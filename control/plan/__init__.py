"""A plan: many runs on one rig, one after another."""

"""`driver = "custom"`: an instrument whose commands and replies are written in the rig file."""

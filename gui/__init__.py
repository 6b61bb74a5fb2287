"""The Qt front end: a client of a run that never touches an instrument."""

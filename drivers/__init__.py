"""One module per instrument, behind the few roles in `drivers.roles`."""

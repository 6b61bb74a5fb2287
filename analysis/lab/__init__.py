"""Work on a whole lab: its calibrations, the figures of a thesis, and archives."""

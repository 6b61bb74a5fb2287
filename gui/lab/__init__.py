"""The lab's record: its runs, specimens and calibrations."""

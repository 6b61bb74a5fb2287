"""After the run: comparison, fits, studies, calibration, tube, figures, report and debrief."""

"""Calibration of any parameters of a study against its targets."""

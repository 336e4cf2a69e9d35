"""Runs a study, and compares its passes."""

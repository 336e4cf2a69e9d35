"""Traced morphologies: SWC and Neurolucida text."""

"""Typed settings, and YAML that remembers where each value was written."""

"""Supplied NMODL, and the consent that running it needs. See docs/methods/mechanisms.md."""

# The remedy of a writer that cannot hold mechanisms.
SHARE_INSTEAD = "Share the study with its own files, by exporting it to omex."

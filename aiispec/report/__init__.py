"""Reports of a validation: HTML, Markdown, JSON, JUnit, figures and NWB."""

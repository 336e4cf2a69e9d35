"""Reports of a validation: HTML, Markdown, JSON, JUnit, figures and NWB."""

from aiispec.report.outputs import notebook_html, report_names, write_report

__all__ = ["notebook_html", "report_names", "write_report"]

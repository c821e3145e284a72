"""Results as files. Shows a result; never decides one."""

from freqdesign.report.page import write_report

__all__ = ["write_report"]

"""Self-contained HTML reports. The plotting libraries are imported only when one is written."""

from tools.report.page import require_libraries
from tools.report.panels import Panel
from tools.report.recording import Recording
from tools.report.run_report import write_report

__all__ = ["Panel", "Recording", "require_libraries", "write_report"]

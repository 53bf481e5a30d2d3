from maintlib.reports.report import report

__all__ = ["report"]

"""Turns the report-per-row export of an MES into events. docs/import.md states every rule."""

from connectors.files.saving import save_events
from connectors.files.tables.options import TableOptions
from connectors.importers.mes_log.conversion import ImportedLog, convert_log
from connectors.importers.mes_log.summary import ImportSummary

__all__ = ["ImportSummary", "ImportedLog", "TableOptions", "convert_log", "save_events"]

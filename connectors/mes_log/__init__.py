"""Turns the report-per-row export of an MES into events. docs/import.md states every rule."""

from connectors.mes_log.conversion import ImportedLog, convert_log
from connectors.mes_log.summary import Summary
from connectors.saving import save_events
from connectors.tables.options import Options

__all__ = ["ImportedLog", "Options", "Summary", "convert_log", "save_events"]

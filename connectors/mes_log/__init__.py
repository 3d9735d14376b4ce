"""Turns the report-per-row export of an MES into events. docs/import.md states every rule."""

from connectors.mes_log.conversion import ImportedLog, convert_log
from connectors.mes_log.fields import load_column_map
from connectors.mes_log.options import Options
from connectors.mes_log.saving import save_events
from connectors.mes_log.summary import Summary

__all__ = ["ImportedLog", "Options", "Summary", "convert_log", "load_column_map", "save_events"]

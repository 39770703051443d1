"""From linked records to capture histories, per window, stratum, list and period."""

from undercount.histories.split import Tabulation, split
from undercount.histories.tables import WindowTables, window_tables
from undercount.histories.windows import Window, resolve_windows

__all__ = ["Tabulation", "Window", "WindowTables", "resolve_windows", "split", "window_tables"]

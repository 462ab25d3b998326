"""The open benchmark: frozen tasks, the entries that attempt them, and their ranking."""

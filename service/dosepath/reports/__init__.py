"""Self-contained, printable pages, and tables for spreadsheets."""

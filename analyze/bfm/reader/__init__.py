"""From a file to columns, as docs/trace-format.md lays them out. No file is trusted."""

"""What a trace holds, as columns: symbols, call chains, series and snapshots."""

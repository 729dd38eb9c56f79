"""Memory over time: the figures that pictures, reports, exports and live views show."""

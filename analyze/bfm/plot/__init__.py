"""Memory over time: the figures behind every timeline, and their picture."""

"""Pictures of memory over time, drawn with matplotlib."""

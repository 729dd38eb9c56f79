"""Answers as text and as JSON. A renderer never computes."""

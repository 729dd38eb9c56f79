"""Views of a running program: `bfm top` and `bfm serve`."""

"""The analyser of BFM traces: reader -> model -> questions -> renderers, driven by commands."""

__version__ = "0.1.0"

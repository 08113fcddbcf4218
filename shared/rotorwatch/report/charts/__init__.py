"""Plotly figures as plain dicts, from plain frames, for any page to embed."""

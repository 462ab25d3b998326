"""Figures' common style, and the HTML report."""

"""Measurements of speed, memory and accuracy. Each module prints Markdown."""

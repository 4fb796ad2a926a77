"""Formulas on whole numbers: how they are parsed, evaluated, studied and bounded. Nothing here knows of codes."""

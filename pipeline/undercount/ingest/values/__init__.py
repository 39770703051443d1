"""Normalising a column's values for its kind, so that every way of writing one gives one text."""

"""Capture-recapture estimators: counts in, results out."""

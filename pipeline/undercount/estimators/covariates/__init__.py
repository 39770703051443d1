"""Capture chances that depend on each person's covariates (Huggins 1989; Alho 1990)."""

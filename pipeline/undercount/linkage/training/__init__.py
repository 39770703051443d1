"""Fitting the model to a study's own records, without labels."""

from undercount.linkage.training.fitting import train

__all__ = ["train"]

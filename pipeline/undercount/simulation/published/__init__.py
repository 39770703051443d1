"""Published simulation studies, run again with this package's estimators."""

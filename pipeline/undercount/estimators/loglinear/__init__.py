"""Log-linear models of capture histories, fitted many at a time."""

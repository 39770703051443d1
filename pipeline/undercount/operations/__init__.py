"""What users do besides running a study: compare, export, review, withdraw and purge."""

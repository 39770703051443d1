"""Record linkage: from records to people, with a model of its own errors."""

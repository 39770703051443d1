"""The non-parametric latent class model (Manrique-Vallier 2016)."""

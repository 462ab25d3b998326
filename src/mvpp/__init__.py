"""A benchmark and verification suite for multivariate ensemble post-processing."""

"""The built-in methods, one a file. They use the plugin interface and nothing else."""

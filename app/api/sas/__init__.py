"""The second listener, which serves the SAS-CBSD protocol over mutual TLS, and nothing else."""

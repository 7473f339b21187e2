"""Compiled kernels: bytes to samples and back, nothing else."""

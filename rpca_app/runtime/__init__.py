"""The process and its machine: compiled kernels, threads, quotas and stop signals."""

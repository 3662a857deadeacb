"""Writing results safely: staging, locks and tables."""

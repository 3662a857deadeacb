"""Sample frames → the empty scene → model (4.4) → the background of any frame."""

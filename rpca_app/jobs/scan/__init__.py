"""A scan: adding recordings to a review folder, with the workers of a batch."""

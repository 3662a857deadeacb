"""Picture files, stacks and arrays in and out."""

"""What a table needs beyond a matrix: keys, units, doubts and the cleaned cells."""

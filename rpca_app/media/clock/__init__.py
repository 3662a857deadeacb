"""When a recording was made, by the clock. Light to import."""

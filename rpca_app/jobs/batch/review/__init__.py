"""What a batch found, for people: one list of events, a summary and a page."""

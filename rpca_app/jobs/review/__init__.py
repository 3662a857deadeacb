"""What was found, kept and shown: the archive of reports, one list of events, a summary and a page."""

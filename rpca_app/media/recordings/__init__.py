"""What is known of a recording besides its frames: its identity, its recorder and its clock time."""

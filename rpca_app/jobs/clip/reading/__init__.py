"""From what the user gave to the frames that are looked at: the source, its stretch, its regions and its passes."""

"""From a frame and its background to the network's belief, and from that to objects with outlines."""

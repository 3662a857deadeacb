"""Frames from a live source: a camera on the network, a capture device or a pipe."""

"""What report.json holds, for a clip and for a live camera."""

"""From separated frames to what is written: the picture of each output, its file, the preview, thumbnails and clips."""

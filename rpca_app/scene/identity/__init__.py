"""One number for one thing: the clip's blobs are cut wherever things touch or hide, and joined again in hindsight."""

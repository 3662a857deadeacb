"""What a pixel of a drawn frame is labelled as. An object that nothing could show is left out of the loss."""

BACKGROUND, OBJECT, SHADOW, UNKNOWABLE = range(4)

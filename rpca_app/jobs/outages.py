"""What users are told of each kind of outage, by a clip's warnings and by a review."""

OUTAGE_WORDS = {
    "covered": "the camera was covered or in the dark",
    "blinded": "the camera was blinded by light",
    "frozen": "the picture was frozen",
}

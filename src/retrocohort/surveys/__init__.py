"""Files in, one validated table of women out."""

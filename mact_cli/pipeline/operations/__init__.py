"""What can be done to the blocks of a picture, a module each."""

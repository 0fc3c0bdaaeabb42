"""What a file says about its pixels, and the one function that ranks it."""

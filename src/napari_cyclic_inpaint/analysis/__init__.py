"""What can be told of an image besides its repair: damage, errors and whole turns."""

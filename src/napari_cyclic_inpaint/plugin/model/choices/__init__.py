"""What the user has chosen, and what each image starts with."""

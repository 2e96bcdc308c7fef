"""What can be done with a result: showing, saving and repeating it."""

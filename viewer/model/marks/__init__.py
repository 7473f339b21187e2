"""The marks: the list on show, undo, and the way of each edit into the recording."""

"""From signals to the pixels of a page, and the thread that makes them."""

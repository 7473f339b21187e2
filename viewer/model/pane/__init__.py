"""A pane: one montage at its scales, on a page that follows the shared time cursor."""

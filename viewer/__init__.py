"""medtrace, the viewer. Imports go one way: ui, model, engine, medio."""

"""Tower shadow: fitting a model to the mast, applying it, and scoring it."""

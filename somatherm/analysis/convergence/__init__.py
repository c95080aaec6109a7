"""How far a result may be from the exact solution of its own equations."""

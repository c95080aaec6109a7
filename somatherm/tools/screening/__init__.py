"""Will passive cooling do? A first answer from the power and the enclosing box alone."""

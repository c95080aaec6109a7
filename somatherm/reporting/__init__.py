"""From a result to files, pictures and the terminal."""

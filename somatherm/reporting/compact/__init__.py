"""A compact model as C code, as a picture and in the terminal."""

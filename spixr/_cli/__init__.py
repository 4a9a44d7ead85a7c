"""Layer 1: arguments and printing. Commands import the library only once they run."""

"""From raw readings to checked inputs, each pump's state, and the results of one sample."""

"""From cells of known meaning to labelled arrays."""

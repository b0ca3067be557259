"""From decisions to presses and answers."""

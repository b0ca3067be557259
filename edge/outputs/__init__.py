"""Where presses and answers go."""

"""What the commands share: flags, views, and a clean stop."""

"""From a guess to a verified periodic orbit."""

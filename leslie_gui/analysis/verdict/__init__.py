"""Dynamic consistency, the whole verdict: stability, positivity, fate, accuracy, conservation."""

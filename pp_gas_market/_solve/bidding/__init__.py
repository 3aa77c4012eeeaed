"""The search for the best offers, and its proof."""

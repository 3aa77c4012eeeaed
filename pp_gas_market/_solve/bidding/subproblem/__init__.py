"""One step on its own, at given multipliers: its price patterns, the search for them, and the proof of its bound."""

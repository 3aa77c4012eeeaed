"""Primal heuristics. Each proposes a pattern per step, which the incumbent schedules exactly."""

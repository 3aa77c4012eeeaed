"""Why a day has no solution, in the user's terms."""

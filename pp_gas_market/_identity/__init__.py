"""Which element stored data belongs to. Profiles, results and links name an element by its index, which can change."""

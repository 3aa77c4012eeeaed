"""Proofs about the gas net: bounds on the cost, and infeasibility."""

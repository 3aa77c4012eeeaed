"""One set of offers for all scenarios, and the bound that knowing each scenario in advance gives."""

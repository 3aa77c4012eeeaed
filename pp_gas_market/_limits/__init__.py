"""The limits that tie the steps of a day together, one object each. docs/architecture.md says how to add one."""

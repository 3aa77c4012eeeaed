"""The bilevel problem: one step as the operator sees it, its optimality conditions, and its price patterns."""

"""Following a script with formulas in place of numbers. Nothing of the script is ever run.

The data:

    values       what a name can stand for: a formula, a vector, a range, a function, …
    quantities   the named quantities, which are the symbols of the formulas
    scope        the names in sight, and the circumstances of an evaluation
    budget       the bound on the work

`evaluator` gives the value of a node by the rule for its kind. The rules:

    operands     numbers, names, lists and definitions of functions
    operators    a + b, -a, a < b, a:b
    indexing     x[2], p.r
    assignments  x = …, x[2] = …, (a, b) = …
    control      blocks, if and return
    calls        f(…), which is left to `functions`, `methods` or `built_ins`

`vectors` has the arithmetic that they share, `series` the arrays that a loop fills, and `sharing`
the vectors that have several names.
"""

"""Models that are stated as equations: Mathematica's, and those of Julia's ModelingToolkit.

Such a script is not followed step by step. Its equations and values are picked out of its tree:

    terms       the names of things, and their derivatives
    collecting  finds the equations and the values
    formulas    turns a side of an equation into a formula
    lines       writes the equations, and the values that they need
"""

"""Fitting a model to counts.

`posing` states a run's `problem`, whose residuals compare a `prediction` with the counts of its
`experiments` under one of the `losses`. `search` finds their minimum: `multistart` moves many
trials on `rough` residuals, and `least_squares` refines the best, within the `constraints`. `fit`
adds the `statistics`, each unknown's `profile`, and the `findings` of the `diagnostics`.
"""

"""Random formulas for property tests."""


def random_formula(chance, names, depth=4):
    """The same formula for Leslie and for Python, where F makes a NumPy number.

    Brackets are put in at random, so that the two languages' precedence decides the rest.
    """
    kind = chance.random() if depth else 0
    if kind < 0.2:
        number = chance.choice(["2", "0.5", "3.", "1e-1"])
        return chance.choice([(number, f"F({number})"), *((name, name) for name in names)])
    a, b = (random_formula(chance, names, depth - 1) for _ in range(2))
    if kind < 0.5:
        form = chance.choice(["({})", "({})", "-{}", "sin({})", "exp({})", "abs({})", "tanh({})"])
    elif kind < 0.55:
        form = chance.choice(["min({}, {})", "max({}, {})"])
    else:
        form = chance.choice(["{} + {}", "{}-{}", "{}*{}", "{} / {}", "{}**{}"])
    return form.replace("**", chance.choice(["^", "**"])).format(a[0], b[0]), form.format(
        a[1], b[1]
    )

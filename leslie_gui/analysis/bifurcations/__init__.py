"""Equilibria and cycles as parameters vary: branches, bifurcation points, curves and regimes.

`study.py` is the way in. It runs `branches.py` and `limit_cycles.py` along one value, or
`curves.py` over two. Each of those poses a defining system, follows it by `continuation.py`, and
writes what it meets into the records of `findings.py` and `caveats.py`.
"""

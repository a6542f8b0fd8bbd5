"""Watt's Lyapunov plane in tuned NumPy, printed as `leslie sweep` prints it.

Lanes go in blocks that fit the cache, arithmetic is in place, constants are hoisted, and the
tangent vector is rescaled only every 16 steps.
"""

import sys

import numpy as np

A2, C1, C2, C, START = 1.0, 0.1, 2.5, 0.1, (30.0, 9.0)
STEP_RANGE, A1_RANGE = (0.05, 1.0), (0.5, 2.0)
BLOCK = 4096


def exponents(h, a1, steps):
    prey_decay, predator_decay = np.exp(-a1 * h), np.exp(-A2 * h)
    attack, crowding = C1 * (1 - prey_decay) / a1, C2 * (1 - predator_decay) / A2
    H, P, u, v = (np.full(len(h), x) for x in (*START, 0.4**0.5, 0.6**0.5))
    a, b, e, w, total = np.zeros((5, len(h)))
    for n in range(1, steps + 1):
        np.exp(np.multiply(H, -C, out=e), out=e)
        e *= crowding
        np.multiply(attack, P, out=a)
        a += prey_decay
        np.multiply(e, P, out=b)
        b += predator_decay
        H /= a
        # u' = (u − H' attack v)/a and v' = (v − P' e (v − C P u))/b
        np.multiply(P, u, out=w)
        w *= -C
        w += v
        w *= e
        P /= b
        w *= P
        np.multiply(attack, v, out=e)
        e *= H
        u -= e
        u /= a
        v -= w
        v /= b
        if n % 16 == 0 or n == steps:
            length = np.sqrt(u * u + v * v)
            total += np.log(length)
            u /= length
            v /= length
    return total / steps


def plane(side):
    axes = (np.linspace(*span, side) for span in (STEP_RANGE, A1_RANGE))
    return [mesh.ravel() for mesh in np.meshgrid(*axes, indexing="ij")]


if __name__ == "__main__":
    h, a1 = plane(int(sys.argv[1]))
    print("h,a1,lyapunov")
    for first in range(0, len(h), BLOCK):
        block = h[first : first + BLOCK], a1[first : first + BLOCK]
        with np.errstate(all="ignore"):
            columns = [column.tolist() for column in (*block, exponents(*block, int(sys.argv[2])))]
        print("\n".join(f"{x!r},{y!r},{z!r}" for x, y, z in zip(*columns, strict=True)))

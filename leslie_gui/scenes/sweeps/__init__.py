"""Views of sweeps: the bifurcation diagram and the chaos map."""

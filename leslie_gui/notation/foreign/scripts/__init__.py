"""Models in R, MATLAB, Python, Julia and Mathematica."""

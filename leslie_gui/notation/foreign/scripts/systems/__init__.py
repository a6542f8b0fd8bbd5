"""The four ways in which a script that computes can state a model. Each gives a System.

    solvers         a call such as ode(start, times, f, parms)
    maps            a loop that computes each value from earlier ones
    lone_functions  a function that no solver is given
    bare_lines      assignments such as dN <- r*N

What they share:

    system          the System itself
    loops           which loops are maps
    right_sides     calling the model's function
    matching        which result belongs to which variable
    starts          which vector is the start, if no solver says
    naming          what customary names, such as dN, mean
"""

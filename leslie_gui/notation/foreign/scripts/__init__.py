"""Models in R, MATLAB, Python, Julia and Mathematica, as text in the editor's notation.

A script is never run. It passes through these stages, which `reading.from_script` joins:

    text
     │  languages    guesses the language
     │  syntax/      parses it
    tree of Nodes ──────────────────────────────────────────────┐ if it states equations
     │  evaluation/  follows it, with formulas for numbers      │
     │  systems/     makes a System of a solver's call, a       │  stated/  picks them out
     │               loop, a function or bare lines             │
     │  choice       decides which of these is the model        │
    System                                                      │
     │  output/      writes it, with the values that it needs   │
    the editor's text, and Notes ◄──────────────────────────────┘

`interpreter` puts the parts of evaluation/ and systems/ together, and has the table of which part
evaluates which kind of node. `library` has the languages' operators and mathematical functions.

    r <- 0.5                                          dN/dt = r*N
    f <- function(t, N, p) list(r * N)       →        r = 0.5
    ode(c(N = 2), 0:10, f, NULL)                      N(0) = 2

Most of a real script plots or prints, and cannot be read. So an error is kept in place of the
statement or the value that failed, and is raised only if the model turns out to need that.
"""

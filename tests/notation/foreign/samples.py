"""Texts in each notation, with their right sides worked out by hand.

Each sample is a text, the values that it does not give, and the right sides there.
"""

from math import e, exp, log

LOGISTIC = {"N": 2, "r": 3, "K": 8}, [4.5]
SIR = {"S": 5, "I": 2, "beta": 0.1, "gamma": 0.25}, [-1, 0.5]
STEP = {"x": 0.25, "r": 2}, [0.375]

PAPER = [
    ("dN/dt = r N (1 - N/K)", *LOGISTIC),
    ("dN/dt = rN(1 − N/K)   (2.1)", *LOGISTIC),
    ("dN/dt = r*N*\n  (1 - N/K)", *LOGISTIC),
    ("(1/N) dN/dt = r − r N/K", *LOGISTIC),
    ("dN/dτ = r N (τ) - r N²(τ)/K", *LOGISTIC),
    ("N' = rN(1 - N) - ahN", {"N": 2, "r": 1, "a": 3, "h": 5}, [-32]),
    ("x' = 2x - 3xy, y' = xy - y", {"x": 2, "y": 5}, [-26, 5]),
    ("x' = a x where a = 3 and x(0) = 1", {"x": 2}, [6]),
    ("x' = e^-x + ln x + √x + |1 - x| - x²x", {"x": 4}, [exp(-4) + log(4) + 2 + 3 - 64]),
    ("x' = sin²(x) + cos²x + cos 2πt", {"x": 0.3, "t": 0.5}, [0]),
    ("x' = x.*np.exp(x) + ifelse(x > 0, 1, 2)", {"x": 1}, [e + 1]),
    ("xn+1 = rxn(1 − xn)", *STEP),
    ("x(n+1) = r x(n)(1 - x(n))", *STEP),
    ("x(i) = r*x(i-1)*(1 - x(i-1))", *STEP),
    ("x(n) = rx(n-1)(1 - x(n-1))", *STEP),
    ("dx/dτ = cos(2πτ)", {"x": 1, "t": 0.5}, [-1]),
    ("x(t) = x(t-1) + t", {"x": 5, "t": 0}, [6]),
    ("x(n+1) - x(n) = r x(n)", {"x": 2, "r": 3}, [8]),
    ("x(n+2) = 2x(n+1) + x(n)", {"x": 3, "x_lag1": 1}, [7, 3]),
    ("x(i) = 2*x(i-1)\ny(i) = x(i) + y(i-1)", {"x": 3, "y": 1}, [6, 7]),
]

LATEX = [
    (r"\frac{dN}{dt} = rN\left(1 - \frac{N}{K}\right)", *LOGISTIC),
    (r"$\frac{\mathrm{d}}{\mathrm{d}t} N(t) = r\,N(t)\cdot\Big[1 - N(t)/K\Big]$.", *LOGISTIC),
    (r"{dN \over dt} = {r}{N}(1 - {N \over K})", *LOGISTIC),
    (r"\frac{1}{N}\frac{dN}{dt} = r\frac{K - N}{K}", *LOGISTIC),
    (
        "\\begin{align}\n\\dot{S} &= -\\beta S I, \\label{s}\\\\\n"
        "\\dot I &= \\beta SI \\nonumber\\\\\n"
        "&\\quad - \\gamma I. % ill\n\\end{align}",
        *SIR,
    ),
    (r"\begin{cases} S' = -\beta SI \\ I' = (\beta S - \gamma)I \end{cases}", *SIR),
    (
        r"\left\{\begin{array}{ll} \dot S &= -\beta SI \\ \dot I &= 2{,}0\gamma \end{array}\right.",
        *SIR,
    ),
    (r"x_{n+1} = rx_n(1-x_n), \quad n = 0, 1, 2, \ldots", *STEP),
    (r"x_n = r x_{n-1}(1 - x_{n-1})", *STEP),
    (r"x^{n+1} = r x^n (1 - x^n)", *STEP),
    (r"N_{t+1} = N_t e^{r(1-N_{t-1}/K)}", {"N": 2, "N_lag1": 4, "r": 2, "K": 8}, [2 * e, 2]),
    (
        "\\[ H_{t+1} = RH_te^{-aP_t}, \\qquad P_{t+1} = H_t \\]\nwhere $R = 2$ and $a$ is an area.",
        {"H": 3, "P": 4, "a": 0.25},
        [6 / e, 3],
    ),
    (r"\dot x_1 = \frac{a_{12}x_1^2}{K_{\max}x_1}", {"x_1": 3, "a_12": 4, "K_max": 2}, [6]),
    (r"\dot x = \frac12x^2 + \sqrt[3]{x} + 2\times10^{-1}", {"x": 8}, [34.2]),
    (
        r"\dot T^* = 2 - T^* \\ \partial_t V = \beta' V",
        {"T_star": 1, "V": 2, "beta_prime": 3},
        [1, 6],
    ),
    (r"\dot x = rx - dx, \quad r = 0.5\,\mathrm{d}^{-1}, d = 1\,000", {"x": 2}, [-1999]),
    (
        r"\frac{x_{n+1} - x_n}{h} ={}& \underbrace{rx_n}_{\text{births}}",
        {"x": 2, "r": 3, "h": 0.5},
        [5],
    ),
    (r"\dot x = x\ln\frac{K}{x} - dx", {"x": 2, "K": 2 * e, "d": 3}, [-4]),
    (r"\varepsilon\dot x = f(x) = x - 1, \; \varepsilon > 0", {"x": 3, "epsilon": 4}, [0.5]),
    *(
        (
            r"\dot x = \begin{cases} 2x & \text{if } 0 \le t < 1 \\"
            r" -x & \text{otherwise} \end{cases}",
            {"x": 3, "t": t},
            [rate],
        )
        for t, rate in ((-1, -3), (0, 6), (1, -3))
    ),
]

DESOLVE = """library(deSolve)
sir <- function(time, state, parameters) {
  with(as.list(c(state, parameters)), {
    dS <- -beta * S * I
    dI <- beta * S * I -
      rec.rate * I
    return(list(c(dS, dI), N = S + I))
  })
}
init <- c(S = 99, I = 1)
parameters <- c(beta = 0.1, rec.rate = 1/4)
out <- as.data.frame(ode(y = init, times = seq(0, 70, by = 1), func = sir, parms = parameters))
ggplot(out, aes(x = time)) + geom_line(aes(y = S)) %>% print
"""
ODE45 = r"""clear all; close all
p.b = 0.1; p.g = 0.25;
[t,y] = ode45(@(t,y) sir(t,y,p), [0 100], [99 1]);
plot(t, y(:,1)', 'r-'); xlabel('\beta')
function dy = sir(~,y,p)
S = y(1); I = y(2); % it's dS/dt
dy = [-p.b.*S.*I
      p.b*S*I - ...
      p.g*I];
end
"""
ODEINT = '''import numpy as np
from scipy.integrate import odeint
I0 = 1
S0 = 100 - I0

def deriv(y, t, beta, gamma):
    """dS/dt = ..."""
    S, I = y
    dSdt = -beta * S * I
    return dSdt, -dSdt - gamma * I

if __name__ == "__main__":
    S, I = odeint(deriv, [S0, I0], np.linspace(0, 9), args=(0.1, 1./4)).T
    for k, v in zip("ab", [x**2 for x in S]):
        plt.plot(v, label=f"{k}")
'''
ODE_PROBLEM = """using DifferentialEquations
function sir!(du, u, p, t)
    S, I = u
    β, γ = p
    du[1] = -β*S*I
    du[2] = β*S*I - γ*I
    nothing
end
sol = solve(ODEProblem(sir!, [99.0, 1.0], (0.0, 10.0), [0.1, 0.25]), Tsit5())
"""
NDSOLVE = r"""\[Beta] = 0.1; (* contact *)
sol = NDSolve[{S'[t] == -\[Beta] S[t] I[t], I'[t] == \[Beta] S[t] I[t] - g I[t],
   S[0] == 99, I[0] == 1} /. {g -> 1/4}, {S, I}, {t, 0, 50}];
Plot[Evaluate[S[t] /. sol], {t, 0, 50}, PlotRange -> All]
"""
WHOLE_SCRIPTS = {
    "R": DESOLVE,
    "MATLAB": ODE45,
    "Python": ODEINT,
    "Julia": ODE_PROBLEM,
    "Mathematica": NDSOLVE,
}

SCRIPTS = {
    "R": [
        ("dN <- r * N * (1 - N / K)", *LOGISTIC),
        ("f <- function(t, y, p) {\n N <- y[1]\n list(p['r']*N*(1 - N/p$K))\n}", *LOGISTIC),
        ("dN.dt <- ifelse(t %% 2 > 1, -N^2, 2**-1) + log(8, 2)", {"N": 3, "t": 3.5}, [-6]),
        ("x[1] <- 0.1\nfor (i in 2:99) x[i] <- r*x[i-1]*(1 - x[i-1])", *STEP),
        ("N <- 1\nfor (t in 1:9) N <- c(N, N[t] + t)", {"N": 2, "t": 4}, [7]),
        ("for (t in 1:9) {\n N[t+1] <- N[t] - 3\n if (N[t+1] < 0) N[t+1] <- 0\n}", {"N": 2}, [0]),
        (
            "f <- function(t, y, p) {\n y[y < 0] <- 0\n with(as.list(y), list(1 - N))\n}\n"
            "y0 <- 3; names(y0) <- 'N'\node(y0, 0:9, f, NULL)",
            {"N": -2},
            [1],
        ),
        ("x[i + 1] <- r*x[i]*(1 - x[i])", *STEP),
        ("f = function(t, N, p) {\n k = 1\n if (N > 1) k = 5\n list(k*N)\n}", {"N": 2}, [10]),
    ],
    "MATLAB": [
        ("dydt(1) = y(2).^2; % a\ndydt(2) = -y(1)./2;", {"y1": 4, "y2": 3}, [9, -2]),
        ("f = @(t,x) [x(2) -x(1) - 1];", {"x1": 4, "x2": 3}, [3, -5]),
        ("f = @(t,x) x^2^3 + heaviside(t);", {"x": 2, "t": 0}, [64.5]),
        ("x(1) = 0.2;\nfor i = 1:99\n  x(i+1) = r*x(i)*(1 - x(i));\nend", *STEP),
        (
            "function d = f(t, y)\nd = zeros(2,1);\nfor k = 1:2\n d(k) = k*y(3-k);\nend",
            {"y1": 4, "y2": 3},
            [3, 8],
        ),
    ],
    "Python": [
        ("dN_dt = r*N - r*N**2/K*np.exp(0)", *LOGISTIC),
        ("def f(t, y):\n    return [y[1]/sum(y), 7 // 2]", {"y0": 1, "y1": 3}, [0.75, 3]),
        (
            "def f(t, N):\n    if 0 < t < 2:\n        return 0\n    return -N",
            {"N": 2, "t": 3},
            [-2],
        ),
        ("x = [0.1]\nfor i in range(99):\n    x.append(r*x[-1]*(1 - x[-1]))", *STEP),
        ("for r in rs:\n    x = 0.3\n    for _ in range(99):\n        x = r*x*(1 - x)", *STEP),
        (
            "x = 1\nfor yr in range(9):\n    for day in range(3):\n        x = x/2\n    x = x + 5",
            {"x": 16},
            [7],
        ),
        (
            "def f(t, y, r=1):\n    return r*y\np = dict(r=2)\np.update(r=3)\n"
            "solve_ivp(lambda t, y: f(t, y, **p), (0, 1), [5], **options)",
            {"y": 2},
            [6],
        ),
        ("x, y = 1, 2\nfor i in range(9):\n    x = x + y\n    y = x*y", {"x": 2, "y": 3}, [5, 15]),
        ("x, y = 1, 2\nfor i in range(9):\n    x, y = x + y, x*y", {"x": 2, "y": 3}, [5, 6]),
    ],
    "Julia": [
        ("du[1] = p[1]*u[2]\ndu[2] = 1/2u[1] + 2u[2]^2", {"u1": 4, "u2": 3, "p1": 5}, [15, 18.125]),
        (
            "f!(du, u, p, t) = @. du = p*u*u\nODEProblem{true}(f!, [1, 2], (0, 1), 3)",
            {"u1": 1, "u2": 2},
            [3, 12],
        ),
        ("@parameters r=1\n@mtkbuild s = ODESystem([D(x) ~ r*x], t)\np = [r => 2]", {"x": 3}, [6]),
        ("D(N) ~ r*N*(1 - N/K)", *LOGISTIC),
        ("@parameters a=2\neqs = [D(x) ~ a*z,\n z ~ log(2, x)]", {"x": 8}, [6]),
        ("f(u, p, t) = u > 0 ? u % 2 : 0\nODEProblem(f, 0.5, (0, 1))", {"u": 5}, [1]),
    ],
    "Mathematica": [
        ("n'[t] == r n[t] (1 - n[t]/k)", {"n": 2, "r": 3, "k": 8}, [4.5]),
        ("f[x_] := 1/2 x; D[n[t], t] == f[n[t]] Exp[-t] + E^t", {"n": 4, "t": 0}, [3]),
        ("RecurrenceTable[{x[n + 1] == r x[n] (1 - x[n]), x[1] == .2}, x, {n, 9}]", *STEP),
        ("x[0] = 0.1; x[n_] := x[n] = r x[n - 1] (1 - x[n - 1])", *STEP),
    ],
}

SAMPLES = [
    (notation, *sample)
    for notation, samples in {"plain text": PAPER, "LaTeX": LATEX, **SCRIPTS}.items()
    for sample in samples
]

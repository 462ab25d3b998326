"""The nine parameters of the trivariate simulation, as figures and findings name them."""

# Each group's members are constant, linear and quadratic in x, in this order.
GROUPS = {
    "Means": {"mu[1]": "μ₁", "mu[2]": "μ₂", "mu[3]": "μ₃"},
    "Log innovation variances": {
        "log_psi[1]": "log ψ₁",
        "log_psi[2]": "log ψ₂",
        "log_psi[3]": "log ψ₃",
    },
    "Autoregressive parameters": {"phi[1,3]": "φ₁₃", "phi[2,3]": "φ₂₃", "phi[1,2]": "φ₁₂"},
}
SHAPES = ("constant", "linear", "quadratic")
NINE = [name for members in GROUPS.values() for name in members]

"""The paper's names for what the tables hold."""

FAMILY_LABELS = {
    "gaussian": "Gaussian",
    "clayton1": "Clayton I",
    "clayton2": "Clayton II",
    "gumbel1": "Gumbel I",
    "gumbel2": "Gumbel II",
}
COEFFICIENT_LABELS = ["β₀", "β₁", "β₂", "β₃", "β₄", "β₅"]

import mvpp
from mvpp.methods.builtin.vine import BoostedVine


@mvpp.register("vine-gaussian")
class BoostedGaussianVine(BoostedVine):
    """As `vine` with Gaussian pair copulas only: a Gaussian copula that varies by case."""

    label = "CVC-G"
    families = ("gaussian",)

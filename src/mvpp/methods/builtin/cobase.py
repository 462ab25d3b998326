import mvpp
from mvpp.methods.builtin.gca import GaussianCopula


@mvpp.register("cobase")
class Cobase(GaussianCopula):
    """Quantiles in the rank order of a sample from GCA's copula (Flos et al. 2025).

    Every copula method can sample so, with its option `sampling=cobase`.
    """

    label = "COBASE"

    def __init__(self) -> None:
        super().__init__(sampling="cobase")

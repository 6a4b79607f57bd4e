"""Linear discriminant analysis with shrinkage, since features can outnumber windows."""

from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from connectobench.models import catalog


def build(settings: catalog.Lda, seed: int) -> LinearDiscriminantAnalysis:
    return LinearDiscriminantAnalysis(solver="lsqr", shrinkage=settings.shrinkage or "auto")

"""The experiments of He, Jiang, Lam and Fu's paper on adaptive importance sampling, rerun on this library."""

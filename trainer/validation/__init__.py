"""Out-of-sample scores, their significance, the verdict, and what may confound it."""

from trainer.validation.folds import Fold, fit_folds, held_out_scores

__all__ = ["Fold", "fit_folds", "held_out_scores"]

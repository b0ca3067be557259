"""What a training was asked for, as stored in the model file, so that retraining asks for the same."""

from msgspec import Struct, field


class TrainingOptions(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """``electrodes`` are those that could be chosen, or empty if any could. None is the method's own choice."""

    electrodes: tuple[str, ...] = ()
    max_electrodes: int | None = None
    max_features: int | None = None
    classifier: str | None = None
    settings: dict[str, str] = field(default_factory=dict)

"""What the model has learnt about a stream. It holds no patient's value, so it can be kept."""

from dataclasses import dataclass, field

from surveil.matching.comparisons import Level

SEED = 1


@dataclass(frozen=True, kw_only=True)
class Model:
    """The chances of each level of agreement, by `field.level`. Any it lacks are the defaults."""

    m: dict[str, float] = field(default_factory=dict)
    u: dict[str, float] = field(default_factory=dict)
    seed: int = SEED

    def chances(self, name: str, level: Level) -> tuple[float, float]:
        key = f"{name}.{level.name}"
        return self.m.get(key, level.m), self.u.get(key, level.u)

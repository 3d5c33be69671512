"""An alarm for a probability that stays high."""

from dataclasses import dataclass


@dataclass
class Alarm:
    label: str
    level: float = 0.8
    seconds: float = 10.0
    above_since: float | None = None

    def update(self, now: float, p: dict[str, float] | None) -> bool:
        """Without a probability it is off, and its time starts again: lost signal is not pain."""
        if p is None or p[self.label] <= self.level:
            self.above_since = None
            return False
        if self.above_since is None:
            self.above_since = now
        return now - self.above_since >= self.seconds

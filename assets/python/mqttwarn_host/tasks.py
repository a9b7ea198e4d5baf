"""The entries of `srv.mwcore["ptlist"]`."""
import dataclasses


@dataclasses.dataclass
class Task:
    """A line of `[cron]`. The daemon has its timer."""

    name: str
    period: float
    now: bool
    stop: bool = False

    def cancel(self) -> None:
        """The task misses its turns until a reload."""
        self.stop = True

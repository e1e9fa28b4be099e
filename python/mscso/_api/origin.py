"""What a result remembers of its run, so that `explain` can evaluate the model again."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from .._evaluation.dispatcher import Resources
from .arguments import Definition


@dataclass
class Origin:
    definition: Definition | None = None
    resources: Resources = field(default_factory=Resources)
    log: Path | None = None

    def with_model(self, fun: Any, workers: Any) -> "Origin":
        given = self.resources.workers if workers is None else workers
        return replace(
            self,
            definition=replace(self.definition or Definition(fun), fun=fun, jit=False),
            resources=replace(self.resources, workers=given, asynchronous=False, on_error="skip"),
        )

    def __reduce__(self) -> tuple[Any, ...]:
        """It unpickles as `()`, for none, as no pickle holds every function or an executor."""
        return tuple, ()

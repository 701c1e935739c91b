"""Workers for tasks that call a program's procedures."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from gausscompat.engine.parallel import Workers
from gausscompat.runtime.workspace import Workspace


class WorkspaceWorkers(Workers):
    """Those that the run's options ask for. Each gets a copy of the workspace; see `evaluator.worker_copy`."""

    def __init__(self, ws: Workspace) -> None:
        super().__init__(ws.options.jobs, ws.options.scheduler)
        self._ws = ws
        self._replicator = ws.helpers["ws.replicator"]()

    def here(self, task: Callable[[Any], Any], item: Any) -> Any:
        return self._replicator.watch(task, item)

    def pack(self, task: Callable[..., Any]) -> bytes:
        return self._replicator.pack(task)

    def note(self, text: str) -> None:
        self._ws.note(text)

    def kept(self) -> int:
        """The last item leaves its values in the globals that the task assigns."""
        return 1 if self._replicator.assigned else 0

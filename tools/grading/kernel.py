"""Running a student's cells in a process that can be stopped. This is no sandbox."""

import os
import queue
import re
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from jupyter_client import KernelManager
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_core.utils import ensure_event_loop

START_SECONDS = 120
INTERRUPT_SECONDS = 5
MAX_CHARACTERS = 10_000
MAX_FIGURES = 8


@dataclass
class Outcome:
    """What one cell did. It passed if there is no ``error``."""

    error: str = ""
    text: str = ""
    figures: list[str] = field(default_factory=list)
    timed_out: bool = False
    kernel_lost: bool = False

    def record(self, kind: str, content: dict[str, Any]) -> None:
        """Keep the text and PNG figures of one message, up to a limit."""
        data = content.get("data", {})
        if kind == "error":
            # Not the traceback, which would quote the hidden tests.
            self.error = _clipped(
                f"{content['ename']}: {content['evalue']}".strip(": ")
            )
        elif kind == "stream":
            self.text = _clipped(self.text + content["text"])
        elif "image/png" in data:
            self.figures = [*self.figures, str(data["image/png"])][:MAX_FIGURES]
        elif "text/plain" in data:
            self.text = _clipped(f"{self.text}{data['text/plain']}\n")


class Kernel:
    """A running kernel. Get one from ``fresh_kernel``."""

    def __init__(self, manager: KernelManager, client: Any) -> None:
        self._manager, self._client = manager, client

    def run(self, source: str, seconds: float) -> Outcome:
        outcome = Outcome()
        request = self._client.execute(source, allow_stdin=False, stop_on_error=False)
        if self._wait(request, outcome, seconds):
            return outcome
        if not self._manager.is_alive():
            outcome.error, outcome.kernel_lost = "The kernel died.", True
            return outcome

        self._manager.interrupt_kernel()
        outcome.timed_out = True
        outcome.kernel_lost = not self._wait(request, outcome, INTERRUPT_SECONDS)
        outcome.error = f"Stopped after {seconds:g} seconds."
        if outcome.kernel_lost:
            outcome.error += " It ignored the interrupt, so its kernel was ended."
        return outcome

    def _wait(self, request: str, outcome: Outcome, seconds: float) -> bool:
        """Collect the cell's output, and say whether it finished in time."""
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            try:
                message = self._client.get_iopub_msg(timeout=0.2)
            except queue.Empty:
                if not self._manager.is_alive():
                    return False
                continue
            if message["parent_header"].get("msg_id") != request:
                continue
            if message["content"].get("execution_state") == "idle":
                return self._read_verdict(request, outcome)
            outcome.record(message["msg_type"], message["content"])
        return False

    def _read_verdict(self, request: str, outcome: Outcome) -> bool:
        """The reply decides, since a notebook can turn its tracebacks off."""
        try:
            while True:
                reply = self._client.get_shell_msg(timeout=INTERRUPT_SECONDS)
                if reply["parent_header"].get("msg_id") == request:
                    break
        except queue.Empty:
            return False
        if reply["content"]["status"] == "ok":
            outcome.error = ""
        else:
            outcome.error = outcome.error or reply["content"].get("ename", "Not run.")
        return True


@contextmanager
def fresh_kernel() -> Iterator[Kernel]:
    """This Python, in an empty folder. On leaving, it and its children are killed."""
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch,
        closing(ensure_event_loop()),  # Jupyter would leave one open in each thread.
    ):
        work = Path(scratch, "work")
        work.mkdir()
        manager = KernelManager(
            # With nowhere to look for kernels, "python3" means this interpreter.
            kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),
            connection_file=str(Path(scratch, "kernel.json")),
        )
        if os.name == "posix":  # Kernels started together can race for a TCP port.
            manager.transport, manager.ip = "ipc", str(Path(scratch, "socket"))
        manager.start_kernel(
            cwd=work,
            env=os.environ | {"IPYTHONDIR": scratch, "TQDM_DISABLE": "1"},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        client = manager.client()
        try:
            client.start_channels(hb=False)
            client.wait_for_ready(timeout=START_SECONDS)
            yield Kernel(manager, client)
        finally:
            client.stop_channels()
            manager.shutdown_kernel(now=True)


def _clipped(text: str) -> str:
    """Without terminal colours, safe to encode, and not too long."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", text).encode(errors="replace").decode()
    return text if len(text) <= MAX_CHARACTERS else text[:MAX_CHARACTERS] + "\n[cut]"

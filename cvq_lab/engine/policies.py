"""A trained policy inside a cell's row, so that it is stored, resumed and sent with the row."""

import base64
import tempfile
from pathlib import Path

from agents import Policy
from cvq_env.support.files import write_bytes


def policy_text(policy: Policy) -> str:
    """Return the policy's `.npz` file as text for JSON."""
    with tempfile.TemporaryDirectory() as folder:
        policy.save(path := Path(folder, "policy.npz"))
        return base64.b64encode(path.read_bytes()).decode()


def write_policy(path: Path, text: str) -> None:
    """Write the file that `policy_text` gave `text` for."""
    write_bytes(path, base64.b64decode(text))

import importlib.util
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.parametrize("page", ["python.md", "python-solvers.md", "cutest.md"])
def test_the_examples_of_the_manual_run(page):
    blocks = re.findall(r"```python\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)
    # cyipopt has no wheel, and needs Ipopt to be built.
    blocks = [block for block in blocks if "cyipopt" not in block or importlib.util.find_spec("cyipopt")]
    assert blocks
    Path("examples.py").write_text("\n".join(blocks))
    assert subprocess.run([sys.executable, "examples.py"], check=False).returncode == 0


def test_the_command_line_starts_without_numpy():
    environment = {**os.environ, "PYTHONPROFILEIMPORTTIME": "1"}
    command = [sys.executable, "-m", "sifopt", "solve", "rosenbrock", "--max-iterations", "1"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert (done.returncode, "iteration_limit" in done.stdout, "numpy" in done.stderr) == (1, True, False)

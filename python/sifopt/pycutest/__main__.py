"""Makes `import pycutest` give sifopt's interface in this Python environment, or undoes that."""

import argparse
import sys
import sysconfig
from pathlib import Path

from ._alias import STAND_IN, find_real, is_stand_in


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m sifopt.pycutest", description=__doc__)
    parser.add_argument("action", choices=["install", "uninstall"])
    parser.add_argument(
        "--target",
        type=Path,
        default=sysconfig.get_path("purelib"),
        metavar="FOLDER",
        help="where pycutest.py goes; by default among the installed packages",
    )
    arguments = parser.parse_args()
    file = arguments.target / "pycutest.py"
    if file.exists() and not is_stand_in(file):
        sys.exit(f"error: {file} is not sifopt's, and is left as it is")
    if arguments.action == "install" and (real := find_real()) is not None:
        sys.exit(f"error: PyCUTEst is installed in {real}. Uninstall it, or call sifopt.pycutest.activate()")
    try:
        if arguments.action == "install":
            file.write_text(STAND_IN)
            print(f"wrote {file}")
        elif file.exists():
            file.unlink()
            print(f"removed {file}")
        else:
            print(f"there is no {file}")
    except OSError as error:
        sys.exit(f"error: cannot change {file}: {error.strerror}. Use a virtual environment, or --target")


if __name__ == "__main__":
    main()

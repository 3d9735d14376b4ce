"""Stores the public surface of a release: `python -m tests.compatibility.write_surface VERSION`."""

import argparse
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.compatibility.releases import RELEASES, SURFACE
from tests.compatibility.stored_files import write_json
from tests.compatibility.surface.whole import describe_surface


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("version", help="The version of the code that is checked out, such as 0.2.0.")
    target = RELEASES / parser.parse_args().version / SURFACE
    if target.exists():
        sys.exit(f"{target} exists. What a release has promised is not written again.")

    with TemporaryDirectory() as folder:
        write_json(target, describe_surface(Path(folder)))
    print(f"Wrote {target}.")


if __name__ == "__main__":
    main()

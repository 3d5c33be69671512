"""Train and score an experiment: the same as `painnet train`."""

import sys

from painnet.cli import main

if __name__ == "__main__":
    raise SystemExit(main(["train", *sys.argv[1:]]))

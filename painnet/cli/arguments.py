"""The arguments of every command that takes a config."""

from argparse import ArgumentParser


def add_config_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--config",
        action="append",
        required=True,
        metavar="C",
        help="a YAML file, or a shipped config such as ggn_loso; repeat it to layer files",
    )
    parser.add_argument(
        "overrides", nargs="*", metavar="key=value", help="settings that win over the files"
    )

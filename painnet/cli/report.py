from argparse import ArgumentParser, Namespace

HELP = "Write a run's report.html anew"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN", help="a run folder")
    parser.add_argument(
        "--by",
        action="append",
        default=[],
        metavar="COLUMN",
        help="break the score down by this column",
    )


def run(args: Namespace) -> None:
    from painnet.report.run_page import write_report

    print(f"Wrote {write_report(args.run, args.by)}")

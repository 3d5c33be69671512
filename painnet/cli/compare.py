from argparse import ArgumentParser, Namespace

HELP = "Rank runs, and test their differences subject by subject"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("runs", nargs="+", metavar="RUN", help="run folders")
    parser.add_argument("--output", default="comparison.html", metavar="FILE.html", help="the page")


def run(args: Namespace) -> None:
    from painnet.report.comparison_page import compare

    table = compare(args.runs, args.output)
    groups = table.groupby("Group")[["Run", "Balanced accuracy", "95% interval", "Mean rank"]]
    print("\n\n".join(rows.to_string(index=False) for _, rows in groups))
    if groups.ngroups > 1:
        print(
            "\nThese groups differ in their data or folds, so they are not paired with each other."
        )
    print(f"\nWrote {args.output}, which says what to keep in mind about each run")

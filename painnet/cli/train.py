from argparse import ArgumentParser, Namespace

from painnet.cli.arguments import add_config_arguments

HELP = "Train and score a model on all folds, or on one"


def add_arguments(parser: ArgumentParser) -> None:
    add_config_arguments(parser)
    parser.add_argument("--fold", metavar="ID", help="run only this fold (LOSO: the test subject)")


def run(args: Namespace) -> None:
    from painnet.evaluation import load_config

    config = load_config(args.config, args.overrides)

    from painnet import experiment
    from painnet.cli.result_view import show_result

    show_result(experiment.run(config, fold=args.fold, progress=True))

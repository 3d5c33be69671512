from argparse import SUPPRESS, ArgumentParser, Namespace

from painnet.errors import PainnetError

HELP = "Run a grid of experiments on Slurm, or here"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a sweep file")
    parser.add_argument(
        "overrides",
        nargs="*",
        metavar="key=value",
        help="output, slurm.OPTION, or a config key of every point",
    )
    action = parser.add_mutually_exclusive_group()
    action.add_argument("--submit", action="store_true", help="submit to Slurm what is missing")
    action.add_argument("--local", action="store_true", help="run what is missing on this machine")
    action.add_argument(
        "--status", action="store_true", help="show what is done, running and failed"
    )
    action.add_argument("--step", help=SUPPRESS)
    parser.add_argument(
        "--dry-run", action="store_true", help="print the sbatch scripts, and run nothing"
    )
    parser.add_argument("--jobs", type=int, metavar="N", help="with --local: folds at a time")


def run(args: Namespace) -> None:
    if args.step:
        from painnet.cli.sweep_steps import run_step

        run_step(args.file, args.step)
        return
    if not (args.submit or args.local or args.status or args.dry_run):
        raise PainnetError("Say what to do: --submit, --local, --status or --dry-run.")
    if args.jobs is not None and args.jobs < 1:
        raise PainnetError(f"--jobs must be at least 1, but it is {args.jobs}.")

    from painnet.cli import sweep_actions
    from painnet.cluster.sweep import read_sweep

    sweep = read_sweep(args.file, args.overrides)
    if args.status:
        sweep_actions.show_status(sweep)
        return
    sweep.check()
    if args.dry_run:
        sweep_actions.show_scripts(sweep)
    elif args.submit:
        sweep_actions.submit(sweep)
    else:
        sweep_actions.run_here(sweep, args.jobs)

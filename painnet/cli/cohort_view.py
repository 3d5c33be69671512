"""What ``painnet prepare`` prints."""

from collections import Counter, defaultdict

from rich import box
from rich.table import Table

from painnet.data.cohort import Cohort
from painnet.errors import counted, listing
from painnet.terminal import console


def _windows_table(cohort: Cohort) -> Table:
    counts = Counter(zip(cohort.table["subject"], cohort.table["label"], strict=True))
    totals = Counter(cohort.table["label"])
    table = Table(box=box.SIMPLE, show_edge=False, pad_edge=False, show_footer=True)
    table.add_column("Subject", "All", overflow="fold")
    for label in cohort.classes:
        table.add_column(label, str(totals[label]), justify="right", overflow="fold")
    for subject in cohort.subjects:
        table.add_row(subject, *(str(counts[subject, label]) for label in cohort.classes))
    return table


def show_cohort(cohort: Cohort) -> None:
    out = console()
    out.print(f"{cohort.describe()}\n", soft_wrap=True)
    out.print(_windows_table(cohort))

    lines = ["", f"Channels kept: {', '.join(cohort.ch_names)}"]
    left_out = defaultdict(list)
    for name, reason in cohort.preparation.left_out.items():
        left_out[reason].append(name)
    lines.append("Channels left out:" if left_out else "Channels left out: none")
    lines += [f"  {', '.join(names)}: {reason}" for reason, names in left_out.items()]

    dropped: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for entry in cohort.preparation.dropped:
        dropped[entry["what"], entry["reason"]][entry["recording"]] += entry["count"]
    lines.append("Dropped:" if dropped else "Dropped: nothing")
    for (what, reason), counts in dropped.items():
        places = [f"{count} in {name}" for name, count in counts.most_common() if name]
        where = f" ({listing(places, 6)})" if places else ""
        lines.append(f"  {counted(counts.total(), what)}: {reason}{where}")
    out.print("\n".join(lines), soft_wrap=True)

"""Sweeps and the sbatch files, on a real one-node Slurm."""

import os
import shutil
import subprocess
import sys
import time

import pandas as pd
import pytest

import painnet
from painnet.cli import main
from tests.support import ROOT, TINY, manifest_config, write_study


def shell(*command, **options):
    return subprocess.run(
        list(map(str, command)), capture_output=True, text=True, check=True, **options
    ).stdout


def until(condition, seconds=180):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end, shell("squeue")
        time.sleep(0.2)


@pytest.fixture(scope="module", autouse=True)
def slurm(tmp_path_factory):
    programs = "slurmctld", "slurmd", "munged", "sbatch"
    if not all(map(shutil.which, programs)):
        pytest.skip("Slurm and munge are not installed")
    folder, tool = tmp_path_factory.mktemp("slurm"), ROOT / "tests" / "slurm-local"
    # The same cluster, with arrays so small that a sweep needs several.
    script = tool.read_text().replace("ReturnToService=2", "ReturnToService=2\nMaxArraySize=3")
    try:
        shell("bash", "-c", script, "slurm-local", "start", folder)
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
            yield
    finally:
        shell("bash", tool, "stop", folder)


def test_a_sweep_survives_a_cancelled_task_and_equals_plain_training(tmp_path, capsys):
    root = write_study(tmp_path, ["a; touch ran", "$(touch ran)", "c", "d"])
    output, gate = tmp_path / "my runs 100%j #1 'x'", tmp_path / "gate"
    (tmp_path / "sweep.yaml").write_text(
        f"""
base: {{data: {{name: manifest, root: {root}}}}}
grid: {{model.name: [tslr]}}
output: "{output}"
slurm:
  gres: gpu:1
  comment: a "quoted" word; and more
  setup:
    - while [ $SLURM_JOB_NAME = painnet-folds2 -a ! -e {gate} ]; do sleep 0.2; done
"""
    )

    def sweep(flag):
        assert main(["sweep", str(tmp_path / "sweep.yaml"), flag]) == 0
        return capsys.readouterr().out

    assert "Submitted 4 folds" in sweep("--submit")
    assert "Nothing is missing" in sweep("--submit")
    assert set(shell("squeue", "-h", "-o", "%k").splitlines()) == {'a "quoted" word; and more'}
    log = output / "jobs" / "0001" / "folds2-0.log"
    until(log.exists)
    assert "running" in sweep("--status")
    shell("scancel", "--name=painnet-folds2")
    until(lambda: not shell("squeue", "-h"))
    status = sweep("--status")
    assert f"tslr, fold d: {log}" in status
    assert "3 of 4 folds done" in status

    gate.touch()
    assert "Submitted 1 fold " in sweep("--submit")
    until(lambda: not shell("squeue", "-h"))
    assert "4 of 4 folds done.\nThe comparison" in sweep("--status")
    assert (output / "comparison.html").exists()
    plain = painnet.run(manifest_config(root, "model.name=tslr", f"output={tmp_path}/plain"))
    pd.testing.assert_frame_equal(painnet.load_run(output / "tslr").predictions, plain.predictions)
    assert not [*tmp_path.rglob("ran"), *ROOT.glob("ran")]


def test_a_refused_option_leaves_nothing_in_the_queue(tmp_path, capsys):
    (tmp_path / "sweep.yaml").write_text(
        "{base: ggn_loso, slurm: {partition: nowhere, cpu: {partition: local}}}"
    )
    assert main(["sweep", str(tmp_path / "sweep.yaml"), "--submit", f"output={tmp_path}"]) == 2
    assert "nowhere" in capsys.readouterr().err
    until(lambda: not shell("squeue", "-h"), 40)


def test_the_array_file_is_requeued_by_the_warning_and_goes_on(tmp_path):
    resources = "--gres=none", "--cpus-per-task=1", "--mem=2G", "--array=1-1"
    settings = (
        *TINY,
        "model.name=kcs_fcnet",
        "split.scheme=holdout",
        "trainer={max_epochs: 60, patience: null}",
    )
    script, environment = (
        ROOT / "slurm" / "loso_array.sbatch",
        os.environ | {"PYTHON": sys.executable},
    )
    command = (
        "sbatch",
        "--parsable",
        *resources,
        script,
        "--config",
        "ggn_loso",
        *settings,
        "output=run",
    )
    job = shell(*command, cwd=tmp_path, env=environment).strip()
    until(lambda: [*tmp_path.glob("run/checkpoints/*/last.ckpt")])
    shell("scancel", "--batch", "--signal=USR1", job)
    until(lambda: shell("squeue", "-h", "-o", "%T").strip() == "PENDING")
    shell("scontrol", "update", f"JobId={job}", "StartTime=now")  # Slurm would wait two minutes
    until(lambda: not shell("squeue", "-h"))
    log = (tmp_path / f"slurm-{job}_1.out").read_text()
    assert (
        log.index("Requeueing") < log.index("Going on with the fold") < log.index("Results are in")
    )
    assert pd.read_csv(tmp_path / "run/folds/holdout/history.csv")["epoch"].tolist() == [
        *range(1, 61)
    ]

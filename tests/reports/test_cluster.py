"""Batches on a Dask cluster of our own, on loopback."""

import csv
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from commands import command, in_process, refusal
from pytest import approx

from maintlib.reports import cluster as dask_cluster
from maintlib.reports.batch import run_batch
from maintlib.reports.journal import Journal

pytestmark = pytest.mark.slow

RECORDS = "site,hours,status\nNorth,100,F\nSouth,50,F\nNorth,300,S\nSouth,70,F\nEast,10,S\n"
ONE_WORKER = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "n_workers": 1,
    "threads_per_worker": 1,
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("records.csv").write_text(RECORDS)
    Path("fitted.yaml").write_text(
        "model: lifetimes\nlife: {kind: exponential, data: records.csv}\n"
    )


def summary():
    with open("out/summary.csv", encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_a_cluster_needs_no_shared_disk(tmp_path):
    from distributed import Client, LocalCluster

    Path("elsewhere").mkdir()
    Path("gone.csv").write_text(RECORDS.replace("100", "200"))
    Path("rows.csv").write_text(
        f"name,life.data\nnear,records.csv\nfar,{tmp_path / 'gone.csv'}\nlost,absent.csv\n"
    )
    with LocalCluster(**ONE_WORKER) as cluster, Client(cluster) as client:
        client.run(os.chdir, tmp_path / "elsewhere")
        done = in_process(
            "batch",
            "fitted.yaml",
            "--table",
            "rows.csv",
            "-o",
            "out",
            "--reports",
            "--scheduler",
            cluster.scheduler_address,
        )
        assert client.run(lambda dask_worker: dask_worker.state.executed_count).popitem()[1] > 0
    assert "absent.csv: no such file" in refusal(done)
    assert [float(row["mean"]) for row in summary()[:2]] == approx([530 / 3, 630 / 3])
    far = Path("out/reports/0002-far.html").read_text(encoding="utf-8")
    assert "gone.csv" in far and str(tmp_path) not in far  # read from the copy that was sent


def test_a_cluster_outlives_the_worker_that_held_the_records(monkeypatch):
    from distributed import Client, LocalCluster

    # The worker holds two rows when it is ended, so most are sent after that.
    Path("rows.csv").write_text("title\n" + "".join(f"t{n}\n" for n in range(10)))
    with LocalCluster(**ONE_WORKER) as cluster, Client(cluster, set_as_default=False) as client:
        (first,), record = client.run(os.getpid).values(), Journal.record

        def record_and_end_the_worker(journal, row, *answer):
            record(journal, row, *answer)
            if len(journal.outcomes) == 1:
                os.kill(first, signal.SIGTERM if os.name == "nt" else signal.SIGKILL)

        monkeypatch.setattr(Journal, "record", record_and_end_the_worker)
        rows = run_batch(
            "fitted.yaml", Path("out"), table="rows.csv", scheduler=cluster.scheduler_address
        )
        assert list(client.run(os.getpid).values()) not in ([], [first])
        left = client.run(lambda dask_worker: os.listdir(dask_worker.local_directory))
    assert [row.values["mean"] for row in rows] == approx([530 / 3] * 10)
    assert "maintlib" not in str(left.values())


def test_with_no_worker_left_a_batch_says_so_and_stops(monkeypatch, capsys):
    from distributed import LocalCluster

    Path("rows.csv").write_text("title\n" + "".join(f"t{n}\n" for n in range(40)))
    record = Journal.record
    with LocalCluster(processes=False, protocol="tcp://", **ONE_WORKER) as cluster:

        def record_and_remove_the_worker(journal, row, *answer):
            record(journal, row, *answer)
            if len(journal.outcomes) == 1:
                monkeypatch.setattr(dask_cluster, "WORKER_SECONDS", 1)
                cluster.scale(0)
                while cluster.scheduler.workers:
                    time.sleep(0.05)

        monkeypatch.setattr(Journal, "record", record_and_remove_the_worker)
        with pytest.raises(
            ChildProcessError, match="no worker left.*run the same command again to resume"
        ):
            run_batch(
                "fitted.yaml", Path("out"), table="rows.csv", scheduler=cluster.scheduler_address
            )
    assert "has no worker. Waiting up to 1 s" in capsys.readouterr().err
    assert Path("out/.finished.jsonl").read_text() and not Path("out/summary.csv").exists()


@pytest.mark.parametrize("ending", ["kill", "terminate"])
def test_a_lost_scheduler_gives_one_line_on_resuming(ending):
    Path("rows.csv").write_text("title\n" + "".join(f"t{n}\n" for n in range(3000)))
    code = (
        "import sys, distributed\n"
        f"cluster = distributed.LocalCluster(processes=False, protocol='tcp://', **{ONE_WORKER})\n"
        "print(cluster.scheduler_address, flush=True); sys.stdin.read()"
    )
    pipes = {
        "stdin": subprocess.PIPE,
        "stdout": subprocess.PIPE,
        "stderr": subprocess.PIPE,
        "text": True,
    }
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as scheduler:
        arguments = "batch", "fitted.yaml", "--table", "rows.csv", "-o", "out"
        with subprocess.Popen(
            command(*arguments, "--scheduler", scheduler.stdout.readline().strip()), **pipes
        ) as run:
            journal = Path("out/.finished.jsonl")
            while run.poll() is None and not (journal.exists() and journal.stat().st_size):
                time.sleep(0.01)
            getattr(scheduler, ending)()
            said = run.communicate(timeout=120)[1].splitlines()
    assert run.returncode == 1 and "Traceback" not in "".join(said) and len(said) < 5, said
    assert "scheduler at tcp://127.0.0.1" in said[-1] and said[-1].endswith("again to resume")

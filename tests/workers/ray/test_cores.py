import os

import pytest

from modco.workers._ray.cores import usable_cores

UNIT = "0::/work.slice/modco.service"
SLICE, SERVICE = "work.slice/cpu.max", "work.slice/modco.service/cpu.max"
OLD = "cpu,cpuacct/job/cpu.cfs_"


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        (UNIT, {SERVICE: "250000 100000\n", SLICE: "max 100000\n"}, 3),
        (UNIT, {SERVICE: "800000 100000\n", SLICE: "200000 100000\n"}, 2),
        (UNIT, {SERVICE: "max 100000\n", "other.slice/cpu.max": "100000 100000\n"}, 16),
        (UNIT, {"cpu.max": "50000 100000\n"}, 1),
        ("3:cpuset:/\n2:cpu,cpuacct:/job", {OLD + "quota_us": "400000\n", OLD + "period_us": "100000\n"}, 4),
        ("2:cpu,cpuacct:/job", {OLD + "quota_us": "-1\n", OLD + "period_us": "100000\n"}, 16),
    ],
)
def test_the_tightest_quota_above_the_process_counts(groups, files, cores, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16))
    texts = {f"sys/fs/cgroup/{name}": text for name, text in files.items()} | {"proc/self/cgroup": groups}
    for name, text in texts.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert usable_cores(tmp_path) == cores

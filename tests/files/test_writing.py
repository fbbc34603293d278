import errno
import os
import stat
import subprocess
import sys

import pytest

from ucgp.atomic import replacing

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs /dev/fd, and folders that can be synced")


@pytest.mark.parametrize("mode", ["a", "w"])
@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/fd/1", "link"])
def test_standard_output_that_goes_to_a_file_keeps_all_its_lines(tmp_path, name, mode):
    script = f"""
from ucgp.spreadsheet import write_table
print("before")
write_table({name!r}, ["a"], [[1]])
print("after")
"""
    (tmp_path / "link").symlink_to("/dev/stdout")
    (log := tmp_path / "job.log").write_text("earlier\n")
    with log.open(mode) as output:
        subprocess.run([sys.executable, "-c", script], stdout=output, cwd=tmp_path, check=True)
    assert log.read_text().split() == ["earlier"] * (mode == "a") + ["before", "a", "1", "after"]


@pytest.mark.parametrize("refused", [False, True])
def test_the_folder_is_synced_after_the_rename_where_it_can_be(tmp_path, monkeypatch, refused):
    seen, target = [], tmp_path / "table.csv"

    def sync(descriptor):
        seen.append((is_folder := stat.S_ISDIR(os.fstat(descriptor).st_mode), target.exists()))
        if is_folder and refused:
            raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(os, "fsync", sync)
    with replacing(target) as file:
        file.write(b"whole")
    assert (seen, target.read_bytes()) == ([(False, False), (True, True)], b"whole")

"""Write this release's workspace to tests/data/workspaces, for later releases to open.

python -m tests.store.freeze_workspace
"""

import json
import tarfile
import tempfile
from pathlib import Path

import undercount
from tests.small_study import SmallStudy
from undercount.operations.purge import purge_records
from undercount.operations.withdraw import withdraw
from undercount.store import Workspace
from undercount.store.migrations import current_format

FROZEN = Path(__file__).parents[1] / "data" / "workspaces"


def fill(folder):
    """Two studies in one workspace, with a withdrawal, a purge and a trained linkage model."""
    small = SmallStudy(folder)
    small.deliver("a", [999], "erased.csv")
    small.run()
    workspace = Workspace(small.workspace)
    withdraw(workspace, "small", 1, "Holds a record that had to be erased")
    purge_records(workspace, "small", [("a", "reca999")])
    small.run()
    made = undercount.simulate.simulate_records(folder / "linked", size=300, name="linked")
    undercount.run(made.study, workspace=small.workspace)
    tables = [name for (name,) in small.query("SELECT table_name FROM duckdb_tables()")]
    counts = {name: small.query(f"SELECT count(*) FROM {name}")[0][0] for name in tables}
    (folder / "rows.json").write_text(json.dumps(counts))


def anonymous(member):
    return member.replace(uid=0, gid=0, uname="", gname="", deep=False)


if __name__ == "__main__":
    FROZEN.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        fill(Path(scratch))
        with tarfile.open(FROZEN / f"format-{current_format()}.tar.xz", "w:xz") as archive:
            archive.add(scratch, ".", filter=anonymous)

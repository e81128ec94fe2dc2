"""Print constraints that hold each dependency at the lowest version that pyproject.toml allows."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))["project"]
lowest = dict(
    re.fullmatch(r"([\w-]+)(?:\[\w+\])?>=([\d.]+).*", requirement.lower()).groups()
    for requirement in project["dependencies"]
)
for name, version in lowest.items():
    print(f"{name}=={version}")
# The rest stay as pinned, but for a dependency's own parts, such as psycopg-binary.
for line in Path("constraints.txt").read_text("utf-8").splitlines():
    if not line.lower().replace("_", "-").startswith(tuple(lowest)):
        print(line)

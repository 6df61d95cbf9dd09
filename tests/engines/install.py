"""Get PostgreSQL and a Java for Spark from Debian's packages, if they are missing."""

import os
import shutil
import subprocess
import sys
from pathlib import Path


def postgres_programs():
    """Debian keeps the server's programs off the path."""
    found = shutil.which("initdb") or max(
        Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None
    )
    return found and Path(found).resolve().parent


def missing():
    java = os.environ.get("JAVA_HOME") or shutil.which("java")
    found = {"postgresql": postgres_programs(), "default-jre-headless": java}
    return [package for package, place in found.items() if not place]


def main():
    if (packages := " ".join(missing())) and shutil.which("apt-get"):
        print("Installing", packages, flush=True)
        as_root = [] if os.geteuid() == 0 or not shutil.which("sudo") else ["sudo", "-n"]
        script = (
            f"apt-get update -qq; DEBIAN_FRONTEND=noninteractive apt-get install -y -qq {packages}"
        )
        subprocess.run([*as_root, "sh", "-c", script], check=False, stdout=subprocess.DEVNULL)
    if packages := " ".join(missing()):
        sys.exit(f"The engine tests need these Debian packages, or their like: {packages}")


if __name__ == "__main__":
    main()

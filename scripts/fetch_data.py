"""Fetch the public recordings that the tutorials, tests and benchmarks use, and check each against its checksum."""

import argparse
import sys
import tomllib
from pathlib import Path

import pooch


def fetch(path: Path, sha256: str, addresses: list[str]) -> list[str]:
    """Returns why each address failed, or nothing once the file is in place. A wrong download is never kept."""
    if path.is_file():
        same = pooch.file_hash(str(path)) == sha256
        return [] if same else ["another file of that name is there already. Move it away to fetch this one."]
    failures = []
    for address in addresses:
        try:
            pooch.retrieve(address, f"sha256:{sha256}", fname=path.name, path=path.parent)
        except ValueError:
            failures.append(f"{address} has other content than the checksum says.")
        except OSError as error:
            failures.append(f"{address}: {error}")
        else:
            return []
    return failures


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where they go; point SYNCSCOPE_TEST_DATA at it")
    parser.add_argument("parts", nargs="*", help="only those whose path starts so, such as eegmat or eegmat/Subject05")
    parser.add_argument(
        "--list", type=Path, default=Path(__file__).with_name("recordings.toml"), help="other addresses, as of a mirror"
    )
    options = parser.parse_args(arguments)
    listed = tomllib.loads(options.list.read_text(encoding="utf-8"))
    parts = tuple(part.replace("\\", "/") for part in options.parts) or ("",)
    for part in parts:
        if not any(name.startswith(part) for name in listed):
            folders = ", ".join(dict.fromkeys(name.partition("/")[0] for name in listed))
            parser.error(f"no recording's path starts with {part}. The folders are {folders}.")
    wanted = [name for name in listed if name.startswith(parts)]
    pooch.get_logger().setLevel("WARNING")
    missing = 0
    for name in wanted:
        failures = fetch(options.folder / name, **listed[name])
        print(f"{'FAILED' if failures else 'ok':6} {name}", *failures, sep="\n       ", flush=True)
        missing += bool(failures)
    print(f"{len(wanted) - missing} of {len(wanted)} files are in {options.folder}.")
    if missing:
        print("Run this again to try the rest. docs/credits.md says where each comes from.", file=sys.stderr)
    return int(missing > 0)


if __name__ == "__main__":
    sys.exit(main())

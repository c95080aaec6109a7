"""Stand-ins for `docker` and `apptainer`, which refuse the options that they do not know.

They take ENTRYPOINT, CMD and WORKDIR from the Dockerfile, apply the mounts, and hand the command to the tests' own
somatherm. The Dockerfile's RUN steps need the network, so they are not run.
"""

import argparse
import contextlib
import json
import re
import tempfile
from pathlib import Path, PurePosixPath


class Containers:
    def __init__(self, clone, execute):
        self.clone, self.execute, self.images = clone, execute, {}

    def docker(self, arguments):
        parser = argparse.ArgumentParser("docker", allow_abbrev=False)
        commands = parser.add_subparsers(required=True)
        build, run = commands.add_parser("build"), commands.add_parser("run")
        build.set_defaults(action=self._build)
        build.add_argument("-t", dest="image", required=True)
        build.add_argument("context")
        run.set_defaults(action=self._run)
        run.add_argument("--rm", action="store_true")
        for option in ("--user", "--shm-size", "--entrypoint"):
            run.add_argument(option)
        run.add_argument("-v", dest="mounts", action="append", default=[])
        run.add_argument("image")
        run.add_argument("command", nargs=argparse.REMAINDER)
        options = parser.parse_args(arguments)
        options.action(options)

    def _build(self, options):
        """The reader stands in a clone for this."""
        context = self.clone / options.context
        text = (context / "Dockerfile").read_text().replace("\\\n", " ")
        steps = self.images[options.image] = dict(re.findall(r"^([A-Z]+) (.*)$", text, re.MULTILINE))
        copied = re.findall(r"^!(.*)$", (context / ".dockerignore").read_text(), re.MULTILINE)
        assert all((context / name).exists() for name in copied), copied
        (script,) = re.findall(rf"^RUN .*{steps['COPY'].split()[1]}/(\S+)", text, re.MULTILINE)
        assert script.partition("/")[0] in copied and (context / script).is_file(), script

    def _run(self, options):
        image = self.images[options.image]
        assert options.user is None or re.fullmatch(r"\d+:\d+", options.user), options.user
        if options.entrypoint:
            command = [options.entrypoint, *options.command]
        else:
            command = [*json.loads(image["ENTRYPOINT"]), *(options.command or json.loads(image["CMD"]))]
        # What is written outside the mounts is lost with the container.
        with tempfile.TemporaryDirectory() as root:
            for mount in options.mounts:
                source, target = mount.split(":")
                # Docker would make a missing folder itself, for root alone to write in.
                assert Path(source).is_absolute() and Path(source).is_dir(), source
                inside = Path(root, PurePosixPath(target).relative_to("/"))
                inside.parent.mkdir(parents=True, exist_ok=True)
                inside.symlink_to(source)
            folder = Path(root, PurePosixPath(image["WORKDIR"]).relative_to("/"))
            folder.mkdir(parents=True, exist_ok=True)
            with contextlib.chdir(folder):
                self.execute(command)

    def apptainer(self, arguments):
        match arguments:
            case ["build", file, source]:
                name = re.fullmatch(r"docker-daemon://(.*):latest", source)[1]
                Path(file).write_text(json.dumps(self.images[name]))
            case ["exec", file, *command]:  # In the current folder, and without the entry point.
                assert "ENTRYPOINT" in json.loads(Path(file).read_text())
                self.execute(command)
            case _:
                raise AssertionError(f"no stand-in for apptainer {arguments}")

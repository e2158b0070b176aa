"""What every subcommand shares: help, exit codes, the manual and completion."""

import re
import unittest

from support import COALMINE, LOGS, ROOT, Case

COMMANDS = [path.name for path in (ROOT / "src/cli").glob("*/") if (path / f"{path.name}.c").exists()]
RELEASED = {"run": "profile leaks options error-exit", "fuzz": "prefix skip seconds seed output",
            "shell": "size fit quarantine", "show": "c target output", "record": "output allocator",
            "replay": "json fit export output process format",
            "view": "output fit target process format"}


class Usage(Case):
    def options_of(self, command):
        text = self.coalmine(command, "--help").stdout
        self.assertTrue(text.startswith(f"Usage: coalmine {command} "))
        return re.findall(r"(?m)^  (?:-\w, )?(--[\w-]+)", text)

    def complete(self, *words):
        script = ('source "$1"; COMP_WORDS=(coalmine "${@:2}"); COMP_CWORD=$(($# - 1)); '
                  '_coalmine; printf "%s\\n" "${COMPREPLY[@]}"')
        done = self.call("bash", "-c", script, "-", ROOT / "src/cli/completion.bash", *words)
        return done.stdout.split()

    def test_help_and_version(self):
        self.assertCountEqual(re.findall(r"(?m)^  (\w+) ", self.coalmine("--help").stdout), COMMANDS)
        version = re.search(r"coalmine VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[1]
        self.assertEqual(self.coalmine("--version").stdout, f"coalmine {version}\n")

    def test_bad_usage_exits_with_2(self):
        self.refuses(saying="Usage")
        self.refuses("frobnicate", saying="frobnicate")
        for command in COMMANDS:
            self.refuses(command, "--frobnicate", saying="--frobnicate")

    def test_released_flags_keep_their_abbreviations(self):
        def answer(command, flag):
            done = self.coalmine(command, f"--{flag}=\1", status=None)
            return done.returncode, done.stderr.replace(f"'--{flag}'", "")

        for command, names in RELEASED.items():
            for name in names.split():
                whole = answer(command, name)
                self.assertNotIn("unknown option", whole[1])
                for short in (name[:length] for length in range(1, len(name))):
                    if sum(other.startswith(short) for other in names.split()) == 1:
                        self.assertEqual(answer(command, short), whole, f"{command} --{short}")
                    else:
                        self.refuses(command, f"--{short}=1", saying=f"unknown option '--{short}")

    def test_subcommands_share_code_only_through_common(self):
        for path in (ROOT / "src/cli").glob("*/*.[ch]"):
            for folder in re.findall(r'#include "((?:cli/)?\w+)/', path.read_text()):
                self.assertNotEqual(folder, "malloc", path)
                if folder.startswith("cli/"):
                    self.assertIn(folder[4:], ("common", path.parent.name), path)

    def test_lost_output_is_an_error(self):
        done = self.call("sh", "-c", '"$@" >/dev/full', "-", COALMINE, "replay",
                         LOGS / "sample.rep", status=2)
        self.assertIn("cannot write", done.stderr)

    def test_completion_offers_every_command_and_option(self):
        self.assertCountEqual(self.complete(""), COMMANDS)
        for command in COMMANDS:
            self.assertCountEqual(self.complete(command, "--"), self.options_of(command))
        self.assertEqual(self.complete("run", "--profile", "de"), ["default", "debug"])

    def test_the_manuals_are_sound_and_whole(self):
        self.call(ROOT / "scripts/manual", "--check", COALMINE)
        pages = ROOT / "docs/man"
        self.call("mandoc", "-Tlint", "-Wwarning", *pages.iterdir())
        manual = (pages / "coalmine.1").read_text().replace("\\-", "-")
        for command in COMMANDS:
            section = re.search(rf"(?s)\n\.SS {command}\n.*?\n\.S[SH] ", manual)[0]
            for option in set(self.options_of(command)) - {"--help"}:
                self.assertIn(option, section)
        header = (ROOT / "include/coalmine/coalmine.h").read_text()
        for function in re.findall(r"(?m)^(?!typedef)\w[\w ]* \*?(cm_\w+)\(", header):
            self.assertIn(function, (pages / "coalmine.3").read_text())

    def test_every_option_of_the_library_is_documented(self):
        listed = self.coalmine("run", "--options", "help", "true").stderr
        names = re.findall(r"(?m)^  (\w+)=", listed)
        self.assertIn("sample_rate", names)
        for name in names:
            self.assertIn(f"| `{name}` |", (ROOT / "docs/running.md").read_text())


unittest.main()

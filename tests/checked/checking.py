"""What the tests of the checked library share."""

from reporting import objects
from support import ABORTED, CHECKED, Case

PROFILES = ("profile=default", "profile=debug", "profile=debug:guard_budget=0", "profile=guard")
DEBUGGING = PROFILES[1:]
PRELUDE = """\
#include <fcntl.h>
#include <sys/socket.h>
#include <sys/uio.h>
#include <wchar.h>
static int input(const char *text) {
    int file = memfd_create("input", 0);
    assert(pwrite(file, text, strlen(text), 0) == strlen(text));
    return file;
}
static char *unterminated(const char *text) { return memcpy(malloc(strlen(text)), text, strlen(text)); }
#line 1
"""


class Checked(Case):
    def main(self, body, *flags, before=""):
        return self.compile(f"{PRELUDE}{before} int main(int argc, char **argv) {{ {body} }}", *flags)

    def checked(self, program, options, *arguments, **more):
        return self.call(program, *arguments, **more,
                         env={"LD_PRELOAD": str(CHECKED), "COALMINE_OPTIONS": options})

    def passes(self, program, profiles=PROFILES):
        for options in profiles:
            with self.subTest(options):
                self.assertEqual(self.checked(program, options).stderr, "")

    def reported(self, program, profiles=PROFILES, **expected):
        for options in profiles:
            with self.subTest(options):
                done = self.checked(program, f"{options}:format=json", status=ABORTED)
                [report] = objects(done.stderr)
                self.assertEqual({key: report.get(key) for key in expected}, expected)
                self.assertEqual(done.stdout, "")

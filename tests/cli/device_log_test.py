"""Logs from a device: serial captures, owners, snapshots, and sizing for another machine."""

import json
import re
import shutil
import unittest

from support import BUILD, LOGS, ROOT, Case

BOOT = "coalmine-trace 1\n:g 20002000 8192\n:m 20002300 144\n:m 200023a0 64 ^2a\n:f 20002300\n"
CORTEX_M = ["arm-none-eabi-gcc", "-mcpu=cortex-m3", "-mthumb"]
FIRMWARE = """#include <coalmine/trace.h>
static _Alignas(64) char memory[1 << 16]; static cm_log trace; static cm_heap *heap;
void out(const char *text, size_t length, void *file) { fwrite(text, 1, length, stdout); }
uintptr_t caller(const void *address, void *none) { return (uintptr_t)address; }
void *radio(void) {
    return cm_alloc(heap, 100); }
void *sensor(void) {
    return cm_aligned_alloc(heap, 64, 10); }
"""


class DeviceLog(Case):
    def summary(self, content, *arguments):
        return json.loads(self.coalmine("replay", "--json", *arguments, self.write("log", content)).stdout)

    def figures(self, content, *arguments):
        summary = self.summary(content, *arguments)
        return [summary[name] for name in ("allocations", "frees", "live_bytes_at_exit", "misuse_count")]

    def test_what_comes_before_a_record_changes_nothing(self):
        for name, arguments in (("version-1.coalmine", ()), ("sites.coalmine", ("--top", 99))):
            text = (LOGS / name).read_text()
            for form in ("[00:00:00.004] %s", "[   12.5]%s", "12:00:01.123 -> %s", "uart:~$ %s",
                         "2026-01-02T03:04:05Z %s", "I (123) heap: %s", "> %s", "1234\t%s",
                         "10:11:12.345%s", "HEAP %s", "1.234,%s", "1234:%s", "10:11 - %s", "> \b\b%s",
                         "\x1b7%s\x1b8",
                         "\x1b[1;32muart:~$ \x1b[m\x1b[8D\x1b[J%s\x1b[0m"):
                with self.subTest(name, form=form):
                    self.assertEqual(
                        self.summary("".join(form % line + "\n" for line in text.splitlines()), *arguments),
                        self.summary(text, *arguments))
        self.assertEqual(self.figures(BOOT.replace(":f", "no line end here:f")), [2, 1, 64, 0])

    def test_a_geometry_is_read_after_any_prompt(self):
        log = BOOT.replace(":g", "%s:h 8 16 32 176 0\n:g")
        self.assertEqual(self.summary(log % "login"), self.summary(log % ""))

    def test_noise_at_power_up_is_no_byte_order_mark(self):
        (self.folder / "noisy").write_bytes(b"\xff\xfe\x00\x80\n" + BOOT.encode())
        self.assertEqual(json.loads(self.coalmine("replay", "--json", "noisy").stdout)["allocations"], 2)

    def test_a_capture_that_began_late_says_how_to_read_it(self):
        late = BOOT.split("\n", 2)[2]
        self.refuses("replay", self.write("log", late), saying="--format coalmine")
        self.assertEqual(self.figures(late, "--format", "coalmine"), [2, 1, 64, 0])

    def test_a_record_that_lost_its_colon_or_letter_is_damage(self):
        device = BOOT.replace(":g", ":h 8 16 32 176 0\n:g")
        for damaged in ("m 20002400 20 ^2a", ": 20002400 20", ":m?20002400 20", "f 200023a0",
                        "h 8 16 32 176 0", "?h 8 16 32 176 0", ":h8 16 32 176 0", ": 8 16 32 176 0"):
            for prefix in ("", "[0.151] "):
                log = "".join(f"{prefix}{line}\n" for line in (device + damaged).splitlines())
                self.refuses("replay", self.write("log", log), saying="line 7")
        prose = "r 08001234 4\nsp : 20002400\n20002400 00 01\nread a 20002400\n"
        self.assertEqual(self.figures(device + prose), [2, 1, 64, 0])
        self.assertEqual(self.figures(BOOT + "f 200023a0\n"), [2, 1, 64, 0])

    def test_an_owner_keeps_each_of_its_names(self):
        def name(*names):
            log = BOOT + "".join(f":o 2a {each}\n" for each in names)
            return self.summary(log)["sites_at_exit"][0]["site"]
        self.assertEqual(name("rx", "tx", "rx", "r", "tx"), "rx or tx or r")
        self.assertRegex(name(*range(1000)), r"^0 or 1 or .{150,200}\d or others$")

    def test_a_number_may_be_all_letters(self):
        log = "coalmine-trace 1\n:o a radio\n:j\n:q fcfa 999\n:v fcfc 8 ^a\n"
        for prefix in ("", "[0.1] "):
            summary = self.summary("".join(prefix + line for line in log.splitlines(keepends=True)))
            self.assertEqual([(each["site"], each["bytes"]) for each in summary["sites_at_exit"]],
                             [("radio", 8)])

    def test_prose_is_not_a_record(self):
        prose = ["done :d", "100% :p", "usage :f file", "fe80::a 64", "rm 20002300", "vi> :e name",
                 ":h help", ":o no", ":j next", "12:30 :x"]
        summary = self.summary(BOOT + "\n".join(prose) + "\n:f 200023a0\n:e\n")
        self.assertEqual((summary["frees"], summary["misuse"], len(summary["processes"])), (2, [], 1))

    def test_a_reboot_starts_a_new_heap(self):
        for second in (BOOT, BOOT.replace("coalmine-trace", "coal?ine"), ":m 2000" + BOOT):
            summary = self.summary(BOOT + second)
            self.assertEqual([(each["pid"], each["peak_live_bytes"], each["misuse_count"])
                              for each in summary["processes"]], [(0, 208, 0), (1, 208, 0)])
            self.assertIn("1 reboot", summary["note"])
        self.assertEqual(self.figures(BOOT + BOOT, "--process", 1), [2, 1, 64, 0])
        self.assertIn("1 record before the log's first", self.summary(":f 20002300\n" + BOOT)["note"])

    def test_a_damaged_line_is_named_or_skipped_and_counted(self):
        for damaged in (":m 2000?300 20", ":m 20002400", ":m 20002400 2 ^2?", ":m20002400 20",
                        ":? 20002400 20", "?m 20002400 20", ":f 200023a0 :f 20002400", ":h 8 8 32",
                        ":h 7 8 32 176 0", ":y 1 1+", f":m 20002400 {2**50}"):
            for prefix in ("", "[0.151] "):
                with self.subTest(prefix + damaged):
                    log = BOOT + f"{prefix}{damaged}\n" * 2 + ":e\n"
                    self.refuses("replay", self.write("log", log), saying="line 6: .*--lenient")
                    summary = self.summary(log, "--lenient")
                    self.assertEqual([summary[name] for name in ("damaged_lines", "first_damaged_line",
                                      "live_bytes_at_exit", "complete")], [2, 6, 64, False])
        self.assertIn("totals may be off", self.coalmine("replay", "--lenient", "log").stdout)
        self.refuses("replay", "--lenient", self.write("log", BOOT + "coalmine-trace 9\n"), saying="later")

    def run_firmware(self, main):
        self.program = self.compile(FIRMWARE + main, "-no-pie", f"-L{BUILD}/lib", "-lcoalmine-trace",
                                    "-lcoalmine")
        return self.call(self.program).stdout

    def test_owners_are_named_and_a_fault_handler_lists_the_live_blocks(self):
        main = """static int held; void lock(void *none) { assert(!held++); } void unlock(void *none) { held--; }
        void on_fault(const cm_fault *fault, void *none) {
            cm_log_fault(fault, &trace); cm_log_snapshot_unlocked(&trace, heap); }
        int main(void) {
            cm_log_start(&trace, NULL, out, NULL);
            heap = cm_heap_init(memory, sizeof memory, &(cm_config){.owner = caller, .on_event = %s,
                .on_fault = on_fault, .lock = lock, .unlock = unlock, .context = &trace});
            cm_free(heap, radio()); cm_log_snapshot(&trace, heap);
            radio(); sensor(); char *block = radio(); block[100] = 0; cm_free(heap, block);
            cm_log_finish(&trace); }"""
        for events, allocations in (("cm_log_event", 4), ("NULL", 3)):
            log = self.run_firmware(main % events)
            summary = self.summary(log, "--elf", self.program)
            self.assertEqual([(each["site"], each["bytes"]) for each in summary["sites_at_exit"]],
                             [("radio at program.c:6", 200), ("sensor at program.c:8", 10)])
            self.assertEqual((summary["allocations"], summary["live_bytes_at_exit"]), (allocations, 210))
            self.assertRegex(self.coalmine("replay", "--elf", self.program, "log").stdout,
                             "heap-overflow, .*offset 100 in a block of 100 bytes, owner radio at")
            self.assertEqual(self.figures(log, "--process", 2), [3, 0, 210, 0])
        self.assertEqual(self.summary(BOOT + ":o 2a idle task\n")["sites_at_exit"][0]["site"], "idle task")
        self.refuses("replay", "--elf", "log", "log", saying="cannot read the symbols of log")

    def test_the_smallest_buffer_is_that_of_the_logged_heap(self):
        log = self.run_firmware("""int main(int count, char **words) {
            cm_log_start(&trace, NULL, out, NULL);
            heap = cm_heap_init(memory, count > 1 ? atoi(words[1]) : sizeof memory, &(cm_config){
                .owner = caller, .quarantine = 3, .on_event = cm_log_event, .context = &trace});
            for (int i = 0; i < 20; i++) {
                cm_free(heap, radio());
                if (cm_aligned_realloc(heap, sensor(), 64, 150 + i) == NULL) return 1;
            } return cm_stats(heap).failed_requests != 0; }""")
        size = self.summary(log)["smallest_buffer_bytes"]
        self.call(self.program, size)
        self.call(self.program, size - 16, status=1)

    def test_a_named_target_has_the_geometry_that_its_compiler_gives(self):
        source = ('#include "heap/heap.h"\nint granule = CM_GRANULE, heap = sizeof(cm_heap),'
                  " region = sizeof(cm_buffer_region);")
        riscv = ["clang", "--target=riscv32"]
        blocks = "".join(f":m {0x20000000 + 2000 * i:x} 1514\n" for i in range(32))
        for target, compiler in (("cortex-m", CORTEX_M), ("i686", ["gcc", "-m32"]), ("riscv32", riscv),
                                 ("riscv32-8", [*riscv, "-DCM_GRANULE=8"])):
            with self.subTest(target):
                done = shutil.which(compiler[0]) and self.call(
                    *compiler, "-ffreestanding", f"-I{ROOT}/src", f"-I{ROOT}/include", "-xc", "-S", "-o-",
                    "-", stdin=source, status=None)
                if not done or done.returncode != 0:
                    self.skipTest(f"no compiler for {target}")
                granule, heap, region = map(int, re.findall(r"\.(?:word|long)\s+(\d+)", done.stdout))
                geometry = f":h {granule} 8 32 {-(-heap // 8) * 8 + -(-region // 8) * 8} 0\n"
                self.assertEqual(
                    self.summary("coalmine-trace 1\n" + blocks, "--target", target)["smallest_buffer_bytes"],
                    self.summary("coalmine-trace 1\n" + geometry + blocks)["smallest_buffer_bytes"])

    @unittest.skipUnless(shutil.which(CORTEX_M[0]), "no compiler for a Cortex-M")
    def test_thumb_addresses_and_variables_resolve(self):
        self.write("board.c", "int task[8];\nvoid leaf(void) {}\nvoid _start(void) {\n"
                              "    leaf();\n    task[0] = 1;\n}\n")
        self.call(*CORTEX_M, "-g", "-nostdlib", "board.c", "-o", "board")
        symbols = {name: int(address, 16) for address, _, name in
                   map(str.split, self.call("arm-none-eabi-nm", "board").stdout.splitlines())}
        call = int(re.search(r"(\w+):.*\tbl\t", self.call("arm-none-eabi-objdump", "-d", "board").stdout)[1], 16)
        owners = {call + 5: "_start at board.c:4", symbols["leaf"] + 1: "leaf", symbols["task"]: "task",
                  symbols["task"] + 8: "task+0x8", 7: "0x7"}
        log = "coalmine-trace 1\n" + "".join(f":m {i + 1}00 {9 - i} ^{owner:x}\n" for i, owner in enumerate(owners))
        self.assertEqual([each["site"] for each in self.summary(log, "--elf", "board")["sites_at_exit"]],
                         list(owners.values()))


unittest.main()

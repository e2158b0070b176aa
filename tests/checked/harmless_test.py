"""Correct programs, odd ones included, run on the checked library as they do without it."""

import platform
import unittest

from checked.checking import PROFILES, Checked
from reporting import SANDBOX
from support import ABORTED, BUILD


class Limits(Checked):
    def test_no_bytes_may_be_anywhere(self):
        self.passes(self.main("""
            char *live = malloc(16), *freed = malloc(16), *empty = malloc(0), out[4] = "";
            free(freed);
            char *places[] = {live + 16, freed, empty};
            for (int i = 0; i < 3; i++) {
                char *p = places[i];
                memcpy(p, p, 0); memmove(p, p, 0); memset(p, 0, 0); strncpy(p, p, 0);
                strncat(out, p, 0); memccpy(p, p, 0, 0); free(strndup(p, 0));
                assert(write(1, p, 0) == 0 && read(input("a"), p, 0) == 0 && read(input(""), p, 9) == 0);
                assert(fwrite(p, 0, 9, stdout) == 0 && fread(p, 0, 9, stdin) == 0);
                assert(fgets(p, 9, fdopen(input(""), "r")) == NULL && fgets(p, 0, stdin) == NULL);
                assert(memcmp(p, p, 0) == 0 && strncmp(p, p, 0) == 0 && !memchr(p, 0, 0));
                assert(strnlen(p, 0) == 0 && snprintf(p, 0, "%.0s%.*sa", p, 0, p) == 1);
            }"""))

    def test_a_generous_limit_is_no_fault_until_it_is_used(self):
        self.passes(self.main("""
            char *p = unterminated("sixteen letters!"), *q = calloc(1, 16), out[99];
            assert(memchr(p, '!', -1) == p + 15 && memccpy(out, p, '!', 99) == out + 16);
            assert(memcmp(p, "sixteen letters? No, more.", 26) < 0);
            assert(strncmp(p, "sixteen letters!!", 16) == 0 && strcmp(p, "six") > 0);
            assert(strnlen(p, 16) == 16 && strchr(p, '!') == p + 15 && strcspn(p, " ") == 7);
            assert(sprintf(out, "%.16s%.*s", p, 16, p) == 32 && strncpy(out, p, 16));
            assert(snprintf(q, 1UL << 30, "%d", 42) == 2 && strcmp(q, "42") == 0);
            assert(read(input("abc"), q + 1, 1 << 30) == 3 && strcmp(q, "4abc") == 0);
            assert(read(input("x"), q, 99) == 1 && strcmp(q, "xabc") == 0);
            assert(readv(input("yz"), (struct iovec[]){{q, 99}, {p + 16, 9}}, 2) == 2);
            assert(fgets(q, 1 << 30, fdopen(input("a\\nb"), "r")) && strcmp(q, "a\\n") == 0);
            free(p); free(q);"""))

    def test_a_truncated_datagram_is_longer_than_what_was_stored(self):
        self.passes(self.main("""
            int ends[2]; char *p = malloc(4);
            socketpair(AF_UNIX, SOCK_DGRAM, 0, ends); send(ends[0], "ten letters", 11, 0);
            assert(recv(ends[1], p, 4, MSG_TRUNC) == 11 && memcmp(p, "ten ", 4) == 0);"""))

    def test_a_block_whose_pages_the_program_has_closed(self):
        self.passes(self.main("""
            size_t page = getpagesize(); char *p = aligned_alloc(page, 3 * page);
            mprotect(p, page, PROT_NONE); mprotect(p + 2 * page, page, PROT_NONE);
            strcpy(p + page, "a b"); assert(strchr(p + page, 'c') == NULL && strlen(p + page) == 3);
            """))


class Habits(Checked):
    def test_errors_come_back_as_they_were(self):
        self.passes(self.main("""
            char *p = malloc(8);
            assert(read(-1, p, 99) == -1 && errno == EBADF);
            assert(write(input(""), NULL, 1) == -1 && errno == EFAULT);
            assert(writev(input(""), NULL, 1) == -1 && errno == EFAULT);
            assert(readv(input("a"), (void *)(1L << 40), 1) == -1 && errno == EFAULT);
            assert(writev(1, (void *)p, -1) == -1 && errno == EINVAL);
            assert(sendmsg(-1, NULL, 0) == -1 && recvmsg(-1, NULL, 0) == -1);
            errno = ENOENT; p = malloc(99); sprintf(p, "%m %s", (char *)NULL);
            assert(errno == ENOENT && strcmp(p, "No such file or directory (null)") == 0);"""))

    def test_sprintf_may_append_to_its_own_text(self):
        self.passes(self.main("""char *p = strcpy(malloc(4), "ab"); sprintf(p, "%sc", p);
                                 assert(strcmp(p, "abc") == 0);"""))

    def test_a_registered_conversion_runs_once(self):
        self.passes(self.main("""
            register_printf_specifier('W', print, describe);
            char *p = malloc(4); sprintf(p, "%W%s", 1L, 2L, "b");
            assert(calls == 1 && strcmp(p, "ab") == 0);""", before="""
            #include <printf.h>
            int calls;
            int print(FILE *out, const struct printf_info *info, const void *const *values) {
                calls++; return fputc('a', out) > 0; }
            int describe(const struct printf_info *info, size_t room, int *types, int *sizes) {
                for (size_t i = 0; i < room && i < 2; i++) types[i] = PA_POINTER;
                return 2; }"""), PROFILES[1:2])

    @unittest.skipUnless(platform.machine() == "x86_64", "only there has memcpy an old version")
    def test_the_old_memcpy_may_overlap(self):
        self.passes(self.main("""
            char *p = malloc(9000);
            for (int i = 0; i < 9000; i++) p[i] = i;
            memcpy(p + 1, p, 8999);
            for (int i = 1; i < 9000; i++) assert(p[i] == (char)(i - 1));""",
                              before='__asm__(".symver memcpy, memcpy@GLIBC_2.2.5");'))

    def test_a_thread_is_cancelled_in_read_and_in_write(self):
        self.passes(self.main("""
            pipe(ends);
            for (long size = 8; size <= 1 << 21; size *= 64) {
                pthread_t thread; void *result;
                pthread_create(&thread, NULL, block, (void *)size);
                pthread_cancel(thread); pthread_join(thread, &result);
                assert(result == PTHREAD_CANCELED);
            }
            assert(cleaned == 4);""", "-fexceptions", before="""
            int ends[2], cleaned;
            void clean(char **p) { cleaned++; free(*p); }
            void *block(void *size) {
                __attribute__((cleanup(clean))) char *p = calloc(1, size < (void *)99999 ? 8 : (long)size);
                return (void *)(size < (void *)99999 ? read(ends[0], p, (long)size) : write(ends[1], p, (long)size));
            }"""))

    def test_a_handler_copies_while_the_allocator_is_at_work(self):
        self.passes(self.main("""
            small = calloc(1, 64); large = calloc(1, 2 << 20);
            signal(SIGALRM, copy); ualarm(200, 200);
            for (int i = 0; copies < 300; i++) free(malloc(1 << i % 22));""", before="""
            char *small, *large; volatile int copies;
            void copy(int unused) { memcpy(large + (1 << 20), small, 64); copies += 1 + strlen(small); }
            """))

    def test_addresses_that_a_large_block_has_just_given_up(self):
        self.passes(self.main("""
            pthread_t thread; pthread_create(&thread, NULL, churn, NULL);
            while (!done) {
                char *p = mmap(NULL, 1 << 20, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
                memset(p + (1 << 20) - 8, 0, 8); memset(p, 0, 8); munmap(p, 1 << 20);
            }""", before="""
            volatile int done;
            void *churn(void *unused) {
                for (int i = 0; i < 2000; i++) free(realloc(malloc(2 << 20), 5 << 20));
                done = 1; }"""), PROFILES[:1])

    def test_calls_in_order_make_no_system_call(self):
        self.passes(self.main("""
            char *p = calloc(1, 99999), *q = calloc(1, 2 << 20);
            confine(KILL, SYS_exit_group);
            strcpy(p + 90000, "a"); memcpy(q, p, 99999); sprintf(q, "%s", p + 90000);
            _exit(strcmp(q, "a"));""", before=SANDBOX))


class Loading(Checked):
    def library(self, source, *flags):
        return self.compile(source, "-shared", "-fPIC", *flags, name="libother.so")

    def test_calls_from_a_resolver_before_the_library_is_relocated(self):
        library = self.library("""
            static int yes(void) { return 0; }
            static void *choose(void) {
                char name[8];
                memset(name, 'x', 8); memcpy(name, "abc", 4); memmove(name + 1, name, 4);
                return strlen(name) == 4 && strcmp(name, "aabc") == 0 && strncmp(name, "ab", 2) < 0 &&
                       memcmp(name, "aa", 2) == 0 && strchr(name, 'a') == name &&
                       strrchr(name, 'a') == name + 1 && !strchr(name, 'x') ? yes : NULL;
            }
            static int chosen(void) __attribute__((ifunc("choose")));
            int answer(void) { return chosen(); }""", "-Wl,-z,now")
        self.passes(self.main("int answer(void); return answer();", library))

    def test_calls_from_a_library_that_starts_first(self):
        library = self.library("""
            char *text;
            __attribute__((constructor)) static void start(void) {
                text = malloc(8); snprintf(text, 8, "%d", 42); strcat(text, "!"); }""",
                               "-Wl,-z,initfirst")
        self.passes(self.main('extern char *text; return strcmp(text, "42!");', library))

    def test_a_later_preloaded_library_still_gets_its_calls(self):
        library = self.library("ssize_t write(int file, const void *bytes, size_t size) { return 42; }")
        self.call(self.main('return write(1, "", 0);'), status=42,
                  env={"LD_PRELOAD": f"{BUILD}/lib/libcoalmine-checked.so:{library}"})

    PLUGIN = """void *plugin = dlopen("./libother.so", RTLD_NOW | RTLD_DEEPBIND);
                char *(*copy)(const char *) = dlsym(plugin, "copy"), *text = copy("abc");
                assert(strcmp(text, "abc") == 0); free(text);"""
    COPY = "char *copy(const char *text) { return strcpy(malloc(strlen(text) + 1), text); }"

    def test_a_plugin_that_binds_deep(self):
        self.library(self.COPY)
        self.passes(self.main(self.PLUGIN))

    def test_a_program_that_links_the_plain_drop_in_has_one_heap(self):
        self.library(self.COPY)
        program = self.main(self.PLUGIN + "if (argc > 1) memset(malloc(1), 0, 2);",
                            f"-L{BUILD}/lib", f"-Wl,-rpath,{BUILD}/lib", "-lcoalmine-malloc")
        self.passes(program)
        self.assertEqual(self.checked(program, "stats=1:format=json").stderr.count("\n"), 1)
        self.assertIn("Found by memset", self.coalmine("run", program, "bad", status=ABORTED).stderr)


unittest.main()

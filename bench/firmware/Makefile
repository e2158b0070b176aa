# Counts the heap's instructions and code on an emulated Cortex-M3:
#   make -C bench/firmware
# ALLOCATOR names other sources that define what allocator.h declares, with any flags they need.
COALMINE ?= ../../build/release/share/coalmine
ALLOCATOR ?= -I$(COALMINE) on_coalmine.c $(COALMINE)/coalmine.c
OUT ?= ../../build/firmware

COMPILE = arm-none-eabi-gcc -mcpu=cortex-m3 -mthumb -std=c11 -Os -g -Wall -Wextra -I. \
          -ffunction-sections -fdata-sections -Wl,--gc-sections $(EXTRA_FLAGS)

# The code is what the three calls reach, without the C library's memset and memcpy.
count:
	@mkdir -p $(OUT)
	@$(COMPILE) --specs=rdimon.specs -Wl,--section-start=.vectors=0,-u,vectors \
	    count.c vectors.c $(ALLOCATOR) -o $(OUT)/count.elf
	@qemu-system-arm -machine mps2-an385 -display none -monitor none -serial none -nic none \
	    -icount shift=10 -semihosting -kernel $(OUT)/count.elf
	@$(COMPILE) -nostdlib -Wl,--unresolved-symbols=ignore-all \
	    -Wl,-e,bench_start,-u,bench_alloc,-u,bench_free $(ALLOCATOR) -o $(OUT)/code.elf
	@arm-none-eabi-nm --print-size --radix=d $(OUT)/code.elf | awk \
	    '$$3 ~ /[tTrR]/ && $$4 !~ /^bench_/ { n += $$2 } END { print "| Code, bytes | " n " |" }'

.PHONY: count

# Bare-metal firmware for Arm's MPS2 board with a Cortex-M4, on the one-file heap:
#   make run COALMINE=../../build/share/coalmine
COALMINE ?= /usr/local/share/coalmine
IMAGE ?= firmware.elf

SOURCES = main.c heap.c startup.c $(COALMINE)/coalmine.c $(COALMINE)/ports/newlib_malloc.c
FLAGS = -mcpu=cortex-m4 -mthumb -std=c11 -Os -g -Wall -Wextra -ffunction-sections -I$(COALMINE) \
        --specs=nano.specs --specs=rdimon.specs -nostartfiles -T board.ld -Wl,--gc-sections

$(IMAGE): $(SOURCES) board.h heap.h board.ld Makefile
	arm-none-eabi-gcc $(FLAGS) $(EXTRA_FLAGS) $(SOURCES) -o $@

# Semihosting carries the output and the exit status to the host. Counting
# instructions makes the timer interrupt arrive at the same places in every run.
run: $(IMAGE)
	qemu-system-arm -machine mps2-an386 -display none -monitor none -serial none -nic none \
	    -icount shift=4 -semihosting -kernel $(IMAGE)

.PHONY: run

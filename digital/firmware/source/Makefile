# SPDX-License-Identifier: MIT
#
#   make                  the LPC2138's image: firmware.elf, and firmware.hex for its flash tools
#   make encoder.elf      the encoder alone, for the emulator, on the core that CPU's flags name
#   make encode           the encoder as a program for this computer, fit for encode_command
#   make host-board       the whole recorder for this computer, with stdin and stdout as its line
#
# Add ENCODER=mine.c for your own encoder or block in place of the built-in encoders, and MAM=1 for
# a chip whose revision has erratum MAM.2.

ENCODER = $(wildcard codec/*.c codec/*/*.c)
BAUD = 115200
MAM = 2
CROSS = arm-none-eabi-
CFLAGS = -O2 -g
CPU = -mcpu=cortex-m4 -mthumb

LINK = $(wildcard link/*.c)
HEADERS = $(wildcard *.h */*.h */*/*.h)
LPC2138 = $(wildcard ports/lpc2138/*.[cS])
COMMON_FLAGS = -std=c99 -Wall -Wextra -I. $(CFLAGS)
BARE_FLAGS = -ffreestanding -nostdlib -ffunction-sections -fdata-sections -Wl,--gc-sections
ARM_FLAGS = -mcpu=arm7tdmi-s -marm -DBAUD=$(BAUD) -DMAM=$(MAM) $(BARE_FLAGS)
# newlib's small C library and its maths, where they are installed. Our own sources need neither.
NEWLIB = $(if $(wildcard $(shell $(CROSS)gcc -print-file-name=libc_nano.a)),-lm -lc_nano -lnosys)
LIBS = -Wl,--start-group $(NEWLIB) -lgcc -Wl,--end-group
ENTRY_FLAGS = -Wl,-e,biohil_start,-u,biohil_push,-u,biohil_finish

firmware.hex: firmware.elf
	$(CROSS)objcopy -O ihex $< $@

firmware.elf: ports/lpc2138/lpc2138.ld $(LPC2138) $(LINK) $(ENCODER) $(HEADERS) always
	$(CROSS)gcc $(COMMON_FLAGS) $(ARM_FLAGS) -T $< $(filter %.c %.S,$^) $(LIBS) -o $@

encoder.elf: ports/lpc2138/memory.c $(ENCODER) $(HEADERS) always
	$(CROSS)gcc $(COMMON_FLAGS) $(CPU) $(BARE_FLAGS) $(ENTRY_FLAGS) $(filter %.c,$^) $(LIBS) -o $@

encode: ports/host/filter.c $(ENCODER) $(HEADERS) always
	$(CC) $(COMMON_FLAGS) $(filter %.c,$^) -lm -o $@

host-board: ports/host/port.c $(LINK) $(ENCODER) $(HEADERS) always
	$(CC) $(COMMON_FLAGS) $(filter %.c,$^) -lm -o $@

clean:
	$(RM) firmware.elf firmware.hex encoder.elf encode host-board

# A build takes a second, and one that missed a change of ENCODER or BAUD could cost a day.
.PHONY: always clean

# SPDX-License-Identifier: MIT
"""The figures of the serial link, shared by the host and the firmware.

    +-----+------+--------+----------------------+--------+-----+
    | END | kind | number |         body         | CRC-32 | END |
    |  1  |  1   |   4    | up to MAX_BODY_BYTES |   4    |  1  |
    +-----+------+--------+----------------------+--------+-----+

Numbers are little-endian. The CRC is zlib's, over the kind, the number and the body. Between the
ENDs, END and ESCAPE are escaped as in SLIP (RFC 1055), so every END is a fresh start.
"""

from enum import IntEnum

PROTOCOL = 1
DEFAULT_BAUD = 115_200
BITS_PER_BYTE = 10  # 8N1

END = 0xC0
ESCAPE = 0xDB
ESCAPED_END = 0xDC
ESCAPED_ESCAPE = 0xDD
CRC_POLYNOMIAL = 0xEDB88320  # least significant bit first

LATE_REQUESTS = 256  # a HELLO this far behind the latest request is a stray copy, not a new host

MAX_BODY_BYTES = 240
MAX_CHANNELS = 16
MAX_PARAMS = 20
MAX_NAME_BYTES = 128  # of the codec's name and the params' together, each with a zero after it


class MessageKind(IntEnum):
    # From the host. REPORT is the last of these.
    HELLO = 0x01
    START = 0x02
    CODES = 0x03
    NEXT = 0x04
    FINISH = 0x05
    REPORT = 0x06
    # From the board.
    INFO = 0x81
    MORE = 0x82
    DONE = 0x83
    REFUSED = 0x84
    SUMMARY = 0x85
    DATA = 0x86
    RESET = 0x87


class Refusal(IntEnum):
    MALFORMED = 1
    ENCODER = 2
    RAM = 3
    ADC = 4

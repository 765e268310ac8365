"""Writes a poorly compressed PNG to standard output, the same each time, for oxipng to work on."""

import struct
import sys
import zlib

SIDE = 400


def chunk(kind, data):
    return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))


def row(y):
    pixels = (((x * x + y * y) >> 7, x * y >> 6, (x ^ y) + (x * 7919 + y * y) % 5) for x in range(SIDE))
    return b"\0" + bytes(value & 255 for pixel in pixels for value in pixel)


header = struct.pack(">IIBBBBB", SIDE, SIDE, 8, 2, 0, 0, 0)
data = zlib.compress(b"".join(map(row, range(SIDE))), 1)
sys.stdout.buffer.write(b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header) + chunk(b"IDAT", data) + chunk(b"IEND", b""))

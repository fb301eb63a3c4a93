package dev.enlist.sql.internal.bulk;

import java.nio.charset.StandardCharsets;
import java.util.Arrays;

/** A growing array of bytes in COPY's text format. */
final class CopyText {

    private static final byte[] HEX = "0123456789abcdef".getBytes(StandardCharsets.US_ASCII);
    private static final int LONGEST_NUMBER = 20;

    private byte[] bytes = new byte[4_096];
    private int size;

    int size() {
        return size;
    }

    /** Hands over what has been written, and starts again. */
    byte[] take() {
        byte[] taken = Arrays.copyOf(bytes, size);
        size = 0;
        if (bytes.length > 2 * Packer.PIECE_BYTES) {
            bytes = new byte[Packer.PIECE_BYTES];
        }
        return taken;
    }

    /** One ASCII character, as it is. */
    CopyText put(char ascii) {
        reserve(1);
        bytes[size++] = (byte) ascii;
        return this;
    }

    /** Text in UTF-8, with what COPY would take for structure escaped. */
    void text(String text) {
        int length = text.length();
        reserve(length);
        byte[] out = bytes;
        int at = size;
        int plain = 0;
        for (; plain < length; plain++) {
            char c = text.charAt(plain);
            if (c < ' ' || c > '~' || c == '\\') {
                break;
            }
            out[at + plain] = (byte) c;
        }
        size = at + plain;
        for (int i = plain; i < length; ) {
            int codePoint = text.codePointAt(i);
            i += Character.charCount(codePoint);
            escaped(codePoint);
        }
    }

    /** Adds what has been written before. */
    void copy(byte[] written, int from, int to) {
        reserve(to - from);
        System.arraycopy(written, from, bytes, size, to - from);
        size += to - from;
    }

    /** The inverse of {@link #text}. */
    static String unescaped(byte[] written, int from, int to) {
        String text = new String(written, from, to - from, StandardCharsets.UTF_8);
        return text.indexOf('\\') < 0 ? text : text.translateEscapes();
    }

    private void escaped(int c) {
        reserve(4);
        if (c < 0x80) {
            char escape = switch (c) {
                case '\\' -> '\\';
                case '\t' -> 't';
                case '\n' -> 'n';
                case '\r' -> 'r';
                default -> 0;
            };
            if (escape != 0) {
                bytes[size++] = '\\';
            }
            bytes[size++] = (byte) (escape != 0 ? escape : c);
        } else if (c < 0x800) {
            bytes[size++] = (byte) (0xC0 | (c >> 6));
            continuation(c);
        } else if (c > 0xFFFF) {
            bytes[size++] = (byte) (0xF0 | (c >> 18));
            continuation(c >> 12);
            continuation(c >> 6);
            continuation(c);
        } else if (Character.isSurrogate((char) c)) {
            // Half a pair has no encoding. This is what binding makes of it.
            bytes[size++] = '?';
        } else {
            bytes[size++] = (byte) (0xE0 | (c >> 12));
            continuation(c >> 6);
            continuation(c);
        }
    }

    private void continuation(int bits) {
        bytes[size++] = (byte) (0x80 | (bits & 0x3F));
    }

    /** Removes what has been written since then, and returns it without COPY's escapes. */
    String takeBack(int start) {
        String text = unescaped(bytes, start, size);
        size = start;
        return text;
    }

    void number(long value) {
        if (value == Long.MIN_VALUE) {
            text(Long.toString(value));
        } else if (value < 0) {
            put('-').digits(-value, 1);
        } else {
            digits(value, 1);
        }
    }

    /** A number that is not negative, with leading zeros up to the width. */
    CopyText digits(long value, int width) {
        reserve(LONGEST_NUMBER);
        int length = 1;
        for (long limit = 10; length < 19 && value >= limit; limit *= 10) {
            length++;
        }
        int start = size;
        size += Math.max(length, width);
        long rest = value;
        for (int at = size - 1; at >= start; at--) {
            long next = rest / 10;
            bytes[at] = (byte) ('0' + (rest - 10 * next));
            rest = next;
        }
        return this;
    }

    /** The low bits of the value, as so many hexadecimal digits. */
    CopyText hex(long value, int count) {
        reserve(count);
        for (int shift = 4 * (count - 1); shift >= 0; shift -= 4) {
            bytes[size++] = HEX[(int) (value >>> shift) & 0xF];
        }
        return this;
    }

    private void reserve(int more) {
        if (more > bytes.length - size) {
            int needed = Math.addExact(size, more);
            // A piece ends just past its size, and doubling there would waste as much again.
            int roomy = needed < Packer.PIECE_BYTES ? 2 * needed : Math.addExact(needed, needed / 8);
            bytes = Arrays.copyOf(bytes, roomy);
        }
    }
}

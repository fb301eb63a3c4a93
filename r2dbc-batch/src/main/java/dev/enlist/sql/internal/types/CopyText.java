package dev.enlist.sql.internal.types;

import java.nio.charset.StandardCharsets;
import java.util.Arrays;

/** A growing array of bytes in COPY's text format. */
public final class CopyText {

    /** The size of a full piece of a bulk write in bytes, give or take a row. */
    public static final int PIECE_BYTES = 1 << 20;

    private static final byte[] HEX = "0123456789abcdef".getBytes(StandardCharsets.US_ASCII);
    private static final int LONGEST_NUMBER = 20;

    private byte[] bytes = new byte[256];
    private int size;

    public int size() {
        return size;
    }

    /** Hands over what has been written, and starts again. */
    public byte[] take() {
        byte[] taken = Arrays.copyOf(bytes, size);
        size = 0;
        if (bytes.length > 2 * PIECE_BYTES) {
            bytes = new byte[PIECE_BYTES];
        }
        return taken;
    }

    /** One ASCII character, as it is. */
    public CopyText put(char ascii) {
        reserve(1);
        bytes[size++] = (byte) ascii;
        return this;
    }

    /** Writes text in UTF-8, escaping the backslashes, tabs and line breaks that COPY would interpret. */
    public void text(String text) {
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
        if (plain < length) {
            escape(text.substring(plain).getBytes(StandardCharsets.UTF_8));
        }
    }

    private void escape(byte[] encoded) {
        for (byte each : encoded) {
            reserve(2);
            int special = each == '\\' || (each >= 0 && each < ' ') ? "\\\t\n\r".indexOf(each) : -1;
            if (special >= 0) {
                bytes[size++] = '\\';
            }
            bytes[size++] = special < 0 ? each : (byte) "\\tnr".charAt(special);
        }
    }

    /** Appends bytes that are already in COPY's format, without escaping them again. */
    public void copy(byte[] written, int from, int to) {
        reserve(to - from);
        System.arraycopy(written, from, bytes, size, to - from);
        size += to - from;
    }

    /** The inverse of {@link #text}. */
    public static String unescaped(byte[] written, int from, int to) {
        String text = new String(written, from, to - from, StandardCharsets.UTF_8);
        return text.indexOf('\\') < 0 ? text : text.translateEscapes();
    }

    /** Removes everything from the index {@code start} on, and returns it without COPY's escapes. */
    public String takeBack(int start) {
        String text = unescaped(bytes, start, size);
        size = start;
        return text;
    }

    public void number(long value) {
        if (value == Long.MIN_VALUE) {
            text(Long.toString(value));
        } else if (value < 0) {
            put('-').digits(-value, 1);
        } else {
            digits(value, 1);
        }
    }

    /** A number that is not negative, with leading zeros up to the width. */
    public CopyText digits(long value, int width) {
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

    /** Writes the low bits of the value as {@code count} hexadecimal digits. */
    public CopyText hex(long value, int count) {
        reserve(count);
        for (int shift = 4 * (count - 1); shift >= 0; shift -= 4) {
            bytes[size++] = HEX[(int) (value >>> shift) & 0xF];
        }
        return this;
    }

    private void reserve(int more) {
        if (more > bytes.length - size) {
            int needed = Math.addExact(size, more);
            // A piece ends just past PIECE_BYTES, so doubling the array there would leave half of it unused.
            int roomy = needed < PIECE_BYTES ? 2 * needed : Math.addExact(needed, needed / 8);
            bytes = Arrays.copyOf(bytes, roomy);
        }
    }
}

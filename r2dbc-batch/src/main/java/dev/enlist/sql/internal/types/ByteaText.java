package dev.enlist.sql.internal.types;

import java.nio.charset.StandardCharsets;
import java.util.HexFormat;

/** The server's two texts for bytes: {@code \x41ff}, and {@code A\377} under {@code bytea_output=escape}. */
public final class ByteaText {

    private ByteaText() {}

    public static String write(byte[] bytes) {
        return "\\x" + HexFormat.of().formatHex(bytes);
    }

    public static byte[] read(String text) {
        byte[] ascii = text.getBytes(StandardCharsets.ISO_8859_1);
        return read(ascii, 0, ascii.length);
    }

    /** Decodes either form. The escape form never starts with {@code \x}, because its backslashes are doubled. */
    public static byte[] read(byte[] text, int from, int end) {
        if (BigEndian.startsWith(text, from, end, "\\x")) {
            byte[] bytes = new byte[(end - from) / 2 - 1];
            for (int i = 0, at = from + 2; i < bytes.length; i++, at += 2) {
                bytes[i] = (byte) ((HexFormat.fromHexDigit(text[at]) << 4) | HexFormat.fromHexDigit(text[at + 1]));
            }
            return bytes;
        }
        int length = 0;
        for (int at = from; at < end; at += width(text, at)) {
            length++;
        }
        byte[] bytes = new byte[length];
        for (int i = 0, at = from; at < end; at += width(text, at)) {
            bytes[i++] = width(text, at) < 4
                    ? text[at]
                    : (byte) (((text[at + 1] - '0') << 6) | ((text[at + 2] - '0') << 3) | (text[at + 3] - '0'));
        }
        return bytes;
    }

    private static int width(byte[] text, int at) {
        return text[at] != '\\' ? 1 : text[at + 1] == '\\' ? 2 : 4;
    }
}

package dev.enlist.sql.internal.postgres;

import java.nio.charset.StandardCharsets;
import java.time.LocalDateTime;
import java.time.OffsetDateTime;
import java.time.ZoneOffset;
import org.jspecify.annotations.Nullable;

/**
 * Decodes the binary form of the types whose text is dear for the server to write. Each value can also be turned into
 * exactly that text, so that a caller cannot tell which form came. For timestamptz that holds only in a UTC session.
 */
final class BinaryValues {

    /** 2000-01-01, from which the server counts. */
    static final long EPOCH_SECOND = 946_684_800;

    private static final long MICROS = 1_000_000;

    private BinaryValues() {}

    static boolean covers(int oid) {
        return oid == Oid.INT8 || oid == Oid.INT4 || oid == Oid.TIMESTAMP || oid == Oid.TIMESTAMPTZ;
    }

    /** The same value as {@link TextValues#decode} gives; null for infinity. */
    static @Nullable Object decode(int oid, byte[] bytes, int at) {
        if (oid == Oid.INT4) {
            return Bytes.getInt(bytes, at);
        }
        long value = Bytes.getLong(bytes, at);
        if (oid == Oid.INT8) {
            return value;
        }
        if (value == Long.MAX_VALUE || value == Long.MIN_VALUE) {
            return null;
        }
        return oid == Oid.TIMESTAMP ? timestamp(value) : OffsetDateTime.of(timestamp(value), ZoneOffset.UTC);
    }

    /** The server's text for the value. */
    static byte[] text(int oid, byte[] bytes, int at) {
        long value = oid == Oid.INT4 ? Bytes.getInt(bytes, at) : Bytes.getLong(bytes, at);
        String text = oid == Oid.INT4 || oid == Oid.INT8 ? Long.toString(value) : text(value, oid == Oid.TIMESTAMPTZ);
        return text.getBytes(StandardCharsets.US_ASCII);
    }

    private static LocalDateTime timestamp(long micros) {
        int nanos = (int) Math.floorMod(micros, MICROS) * 1_000;
        return LocalDateTime.ofEpochSecond(Math.floorDiv(micros, MICROS) + EPOCH_SECOND, nanos, ZoneOffset.UTC);
    }

    private static String text(long micros, boolean zoned) {
        if (micros == Long.MAX_VALUE || micros == Long.MIN_VALUE) {
            return micros > 0 ? "infinity" : "-infinity";
        }
        LocalDateTime moment = timestamp(micros);
        StringBuilder text = new StringBuilder(32);
        padded(text, moment.getYear() > 0 ? moment.getYear() : 1 - moment.getYear(), 4)
                .append('-');
        padded(text, moment.getMonthValue(), 2).append('-');
        padded(text, moment.getDayOfMonth(), 2).append(' ');
        padded(text, moment.getHour(), 2).append(':');
        padded(text, moment.getMinute(), 2).append(':');
        padded(text, moment.getSecond(), 2);
        int fraction = (int) Math.floorMod(micros, MICROS);
        if (fraction != 0) {
            padded(text.append('.'), fraction, 6);
            while (text.charAt(text.length() - 1) == '0') {
                text.setLength(text.length() - 1);
            }
        }
        return text.append(zoned ? "+00" : "")
                .append(moment.getYear() > 0 ? "" : " BC")
                .toString();
    }

    private static StringBuilder padded(StringBuilder text, int value, int width) {
        String digits = Integer.toString(value);
        return text.append("000000", 0, Math.max(0, width - digits.length())).append(digits);
    }
}

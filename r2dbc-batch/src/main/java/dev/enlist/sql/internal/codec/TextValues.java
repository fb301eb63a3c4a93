package dev.enlist.sql.internal.codec;

import dev.enlist.tx.internal.row.Oid;
import java.math.BigDecimal;
import java.nio.charset.StandardCharsets;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.time.OffsetDateTime;
import java.time.ZoneOffset;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/** Decodes the server's text for common types, straight from the bytes. */
public final class TextValues {

    private static final int DATE_LENGTH = "2000-01-01".length();
    private static final int TIMESTAMP_LENGTH = "2000-01-01 00:00:00".length();
    private static final int MAX_LONG_DIGITS = 18;

    private TextValues() {}

    /** What {@link #decode} gives for the type, or null if it is left to the driver. */
    public static @Nullable Class<?> classOf(int oid) {
        return switch (oid) {
            case Oid.INT8 -> Long.class;
            case Oid.INT4 -> Integer.class;
            case Oid.INT2 -> Short.class;
            case Oid.TEXT, Oid.VARCHAR, Oid.BPCHAR, Oid.NAME -> String.class;
            case Oid.BOOL -> Boolean.class;
            case Oid.FLOAT8 -> Double.class;
            case Oid.FLOAT4 -> Float.class;
            case Oid.NUMERIC -> BigDecimal.class;
            case Oid.UUID -> UUID.class;
            case Oid.DATE -> LocalDate.class;
            case Oid.TIMESTAMP -> LocalDateTime.class;
            case Oid.TIMESTAMPTZ -> OffsetDateTime.class;
            default -> null;
        };
    }

    /** Decodes a value, or returns null for a rare form, such as infinity or a year BC, which is left to the driver. */
    public static @Nullable Object decode(int oid, byte[] bytes, int at, int end) {
        return switch (oid) {
            case Oid.INT8 -> Long.valueOf(integer(bytes, at, end));
            case Oid.INT4 -> Integer.valueOf((int) integer(bytes, at, end));
            case Oid.INT2 -> Short.valueOf((short) integer(bytes, at, end));
            case Oid.BOOL -> Boolean.valueOf(bytes[at] == 't');
            case Oid.FLOAT8 -> Double.valueOf(ascii(bytes, at, end));
            case Oid.FLOAT4 -> Float.valueOf(ascii(bytes, at, end));
            case Oid.NUMERIC -> numeric(bytes, at, end);
            case Oid.UUID -> UUID.fromString(ascii(bytes, at, end));
            case Oid.DATE -> end - at == DATE_LENGTH && isIsoDate(bytes, at) ? date(bytes, at) : null;
            case Oid.TIMESTAMP, Oid.TIMESTAMPTZ -> timestamp(bytes, at, end, oid == Oid.TIMESTAMPTZ);
            default -> new String(bytes, at, end - at, StandardCharsets.UTF_8);
        };
    }

    static long integer(byte[] bytes, int at, int end) {
        boolean negative = bytes[at] == '-';
        long value = 0;
        for (int i = negative ? at + 1 : at; i < end; i++) {
            value = value * 10 - (bytes[i] - '0');
        }
        return negative ? value : -value;
    }

    private static String ascii(byte[] bytes, int at, int end) {
        return new String(bytes, at, end - at, StandardCharsets.ISO_8859_1);
    }

    private static @Nullable BigDecimal numeric(byte[] bytes, int at, int end) {
        if (!isDigit(bytes[end - 1])) {
            return null;
        }
        if (end - at > MAX_LONG_DIGITS) {
            return new BigDecimal(ascii(bytes, at, end));
        }
        boolean negative = bytes[at] == '-';
        long unscaled = 0;
        int scale = 0;
        for (int i = negative ? at + 1 : at; i < end; i++) {
            if (bytes[i] == '.') {
                scale = end - i - 1;
            } else {
                unscaled = unscaled * 10 + (bytes[i] - '0');
            }
        }
        return BigDecimal.valueOf(negative ? -unscaled : unscaled, scale);
    }

    private static @Nullable Object timestamp(byte[] bytes, int at, int end, boolean zoned) {
        if (end - at < TIMESTAMP_LENGTH || !isIsoDate(bytes, at) || !isDigit(bytes[end - 1])) {
            return null;
        }
        int next = at + TIMESTAMP_LENGTH;
        int nanos = 0;
        if (next < end && bytes[next] == '.') {
            next++;
            for (int unit = 100_000_000; next < end && isDigit(bytes[next]); unit /= 10) {
                nanos += unit * (bytes[next++] - '0');
            }
        }
        LocalDateTime local = LocalDateTime.of(
                date(bytes, at), LocalTime.of(two(bytes, at + 11), two(bytes, at + 14), two(bytes, at + 17), nanos));
        if (!zoned) {
            return local;
        }
        int seconds = 0;
        for (int i = next + 1, unit = 3_600; i < end; i += 3, unit /= 60) {
            seconds += unit * two(bytes, i);
        }
        ZoneOffset offset =
                seconds == 0 ? ZoneOffset.UTC : ZoneOffset.ofTotalSeconds(bytes[next] == '-' ? -seconds : seconds);
        return OffsetDateTime.of(local, offset);
    }

    private static boolean isIsoDate(byte[] bytes, int at) {
        return bytes[at + 4] == '-' && bytes[at + 7] == '-';
    }

    private static LocalDate date(byte[] bytes, int at) {
        return LocalDate.of(100 * two(bytes, at) + two(bytes, at + 2), two(bytes, at + 5), two(bytes, at + 8));
    }

    private static int two(byte[] bytes, int at) {
        return 10 * (bytes[at] - '0') + (bytes[at + 1] - '0');
    }

    private static boolean isDigit(byte c) {
        return c >= '0' && c <= '9';
    }
}

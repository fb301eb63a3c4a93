package dev.enlist.sql.internal.codec;

import dev.enlist.tx.internal.row.Oid;
import java.nio.charset.StandardCharsets;
import java.time.LocalDateTime;
import java.time.OffsetDateTime;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.time.format.DateTimeFormatterBuilder;
import java.time.format.SignStyle;
import java.time.temporal.ChronoField;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/**
 * Decodes the binary form of the types whose text is expensive for the server to write. Each value can also be turned
 * into exactly that text, so that a caller cannot tell which form came. For timestamptz that holds only in a UTC
 * session.
 */
public final class BinaryValues {

    /** The server's epoch, 2000-01-01, in seconds since 1970. */
    public static final long EPOCH_SECOND = 946_684_800;

    private static final long MICROS = 1_000_000;

    private static final DateTimeFormatter TIMESTAMP = new DateTimeFormatterBuilder()
            .appendValue(ChronoField.YEAR_OF_ERA, 4, 10, SignStyle.NORMAL)
            .appendPattern("-MM-dd HH:mm:ss")
            .appendFraction(ChronoField.MICRO_OF_SECOND, 0, 6, true)
            .toFormatter(Locale.ROOT);

    private BinaryValues() {}

    public static boolean covers(int oid) {
        return oid == Oid.INT8 || oid == Oid.INT4 || oid == Oid.TIMESTAMP || oid == Oid.TIMESTAMPTZ;
    }

    /** The same value as {@link TextValues#decode} gives; null for infinity. */
    public static @Nullable Object decode(int oid, byte[] bytes, int at) {
        if (oid == Oid.INT4) {
            return BigEndian.getInt(bytes, at);
        }
        long value = BigEndian.getLong(bytes, at);
        if (oid == Oid.INT8) {
            return value;
        }
        if (value == Long.MAX_VALUE || value == Long.MIN_VALUE) {
            return null;
        }
        return oid == Oid.TIMESTAMP ? timestamp(value) : OffsetDateTime.of(timestamp(value), ZoneOffset.UTC);
    }

    /** The server's text for the value. */
    public static byte[] text(int oid, byte[] bytes, int at) {
        long value = oid == Oid.INT4 ? BigEndian.getInt(bytes, at) : BigEndian.getLong(bytes, at);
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
        return TIMESTAMP.format(moment) + (zoned ? "+00" : "") + (moment.getYear() > 0 ? "" : " BC");
    }
}

package dev.enlist.sql.internal.types;

import dev.enlist.tx.internal.row.Oid;
import java.time.Instant;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.time.OffsetDateTime;
import java.time.ZoneOffset;
import java.time.ZonedDateTime;
import java.time.format.DateTimeFormatter;
import java.time.format.DateTimeFormatterBuilder;
import java.time.format.SignStyle;
import java.time.temporal.ChronoField;
import java.util.Date;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** {@code LocalDateTime}, and the classes that stand for a moment. */
abstract class TimestampType<T> extends ValueType<T> {

    /** The server's epoch, 2000-01-01, in seconds since 1970. */
    static final long EPOCH_SECOND = 946_684_800;

    /**
     * About 1,900 years either side of 1970. Times beyond that are left to the driver, which knows the values that
     * stand for infinity.
     */
    private static final long USUAL_SECONDS = 60_000_000_000L;

    private static final long MICROS = 1_000_000;
    private static final int LENGTH = "2000-01-01 00:00:00".length();

    private static final DateTimeFormatter SERVERS = new DateTimeFormatterBuilder()
            .appendValue(ChronoField.YEAR_OF_ERA, 4, 10, SignStyle.NORMAL)
            .appendPattern("-MM-dd HH:mm:ss")
            .appendFraction(ChronoField.MICRO_OF_SECOND, 0, 6, true)
            .toFormatter(Locale.ROOT);

    private final Function<T, Instant> moment;

    private TimestampType(Class<T> javaClass, int oid, int arrayOid, Function<T, Instant> moment, Trait... traits) {
        super(javaClass, oid, arrayOid, traits);
        this.moment = moment;
    }

    static List<ValueType<?>> all() {
        return List.of(
                new Local(),
                new WithOffset(),
                new Moment<>(Instant.class, same -> same),
                new Moment<>(ZonedDateTime.class, ZonedDateTime::toInstant),
                new Legacy());
    }

    static boolean isUsual(long epochSecond) {
        return Math.abs(epochSecond) < USUAL_SECONDS;
    }

    @Override
    void writeText(T value, LiteralWriter out) {
        out.moment(moment.apply(value));
    }

    @Override
    boolean isDirect(T value) {
        return isUsual(moment.apply(value).getEpochSecond());
    }

    @Override
    final void writeParameter(T value, WriteBuffer out) {
        Instant instant = moment.apply(value);
        // Half a microsecond rounds up, as in the driver.
        out.int32(8).int64((instant.getEpochSecond() - EPOCH_SECOND) * MICROS + (instant.getNano() + 500) / 1_000);
    }

    @Override
    final Map<String, Integer> receivers() {
        return Map.of(oid == Oid.TIMESTAMP ? "timestamp_recv" : "timestamptz_recv", oid);
    }

    /** For a timestamptz, this is the server's text only in a session whose zone is UTC. */
    @Override
    public final String textOfBinary(byte[] bytes, int at) {
        LocalDateTime local = local(bytes, at);
        if (local == null) {
            return bytes[at] < 0 ? "-infinity" : "infinity";
        }
        return SERVERS.format(local) + (oid == Oid.TIMESTAMPTZ ? "+00" : "") + (local.getYear() > 0 ? "" : " BC");
    }

    /** Reads the binary form; null for an infinity. */
    private static @Nullable LocalDateTime local(byte[] bytes, int at) {
        long micros = BigEndian.getLong(bytes, at);
        if (micros == Long.MAX_VALUE || micros == Long.MIN_VALUE) {
            return null;
        }
        int nanos = (int) Math.floorMod(micros, MICROS) * 1_000;
        return LocalDateTime.ofEpochSecond(Math.floorDiv(micros, MICROS) + EPOCH_SECOND, nanos, ZoneOffset.UTC);
    }

    /** Reads the text up to any offset; null for a rare form. */
    private static @Nullable LocalDateTime local(byte[] bytes, int at, int end) {
        if (end - at < LENGTH || !DateType.isIso(bytes, at) || !isDigit(bytes[end - 1])) {
            return null;
        }
        int nanos = 0;
        if (at + LENGTH < end && bytes[at + LENGTH] == '.') {
            for (int next = at + LENGTH + 1, unit = 100_000_000; next < end && isDigit(bytes[next]); unit /= 10) {
                nanos += unit * (bytes[next++] - '0');
            }
        }
        return LocalDateTime.of(
                DateType.read(bytes, at),
                LocalTime.of(
                        DateType.two(bytes, at + 11),
                        DateType.two(bytes, at + 14),
                        DateType.two(bytes, at + 17),
                        nanos));
    }

    private static final class Local extends TimestampType<LocalDateTime> {

        Local() {
            super(
                    LocalDateTime.class,
                    Oid.TIMESTAMP,
                    Oid.TIMESTAMP_ARRAY,
                    local -> local.toInstant(ZoneOffset.UTC),
                    Trait.LITERAL);
        }

        @Override
        void writeText(LocalDateTime value, LiteralWriter out) {
            out.times.timestamp(value);
        }

        @Override
        List<Integer> columns() {
            return List.of(oid);
        }

        @Override
        public @Nullable LocalDateTime readText(byte[] bytes, int at, int end) {
            return local(bytes, at, end);
        }

        @Override
        public boolean readsBinary() {
            return true;
        }

        @Override
        public @Nullable LocalDateTime readBinary(byte[] bytes, int at) {
            return local(bytes, at);
        }
    }

    private static class Moment<T> extends TimestampType<T> {

        Moment(Class<T> javaClass, Function<T, Instant> moment) {
            super(javaClass, Oid.TIMESTAMPTZ, Oid.TIMESTAMPTZ_ARRAY, moment);
        }
    }

    private static final class WithOffset extends Moment<OffsetDateTime> {

        WithOffset() {
            super(OffsetDateTime.class, OffsetDateTime::toInstant);
        }

        @Override
        List<Integer> columns() {
            return List.of(oid);
        }

        @Override
        public @Nullable OffsetDateTime readText(byte[] bytes, int at, int end) {
            LocalDateTime local = local(bytes, at, end);
            if (local == null) {
                return null;
            }
            int sign = at + LENGTH;
            while (sign < end && bytes[sign] != '+' && bytes[sign] != '-') {
                sign++;
            }
            int seconds = 0;
            for (int i = sign + 1, unit = 3_600; i < end; i += 3, unit /= 60) {
                seconds += unit * DateType.two(bytes, i);
            }
            return local.atOffset(
                    seconds == 0 ? ZoneOffset.UTC : ZoneOffset.ofTotalSeconds(bytes[sign] == '-' ? -seconds : seconds));
        }

        @Override
        public boolean readsBinary() {
            return true;
        }

        @Override
        public @Nullable OffsetDateTime readBinary(byte[] bytes, int at) {
            LocalDateTime local = local(bytes, at);
            return local == null ? null : local.atOffset(ZoneOffset.UTC);
        }
    }

    /** A {@code Date} is bound as a time in the session's zone, which is settled just before it is sent. */
    @SuppressWarnings("JavaUtilDate")
    private static final class Legacy extends Moment<Date> {

        Legacy() {
            super(Date.class, Date::toInstant);
        }

        @Override
        void writeText(Date value, LiteralWriter out) {
            // java.sql.Date and java.sql.Time stand for a day or a time in the JVM's zone, and refuse toInstant.
            if (JdbcValues.localType(value.getClass()) != null) {
                out.write(JdbcValues.local(value));
            } else {
                super.writeText(value, out);
            }
        }

        @Override
        boolean isDirect(Date value) {
            return false;
        }
    }
}

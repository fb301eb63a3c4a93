package dev.enlist.sql.internal.bulk;

import dev.enlist.sql.internal.driver.DriverCopy;
import dev.enlist.sql.internal.mapping.JdbcTimes;
import dev.enlist.sql.internal.text.AsCopied;
import dev.enlist.sql.internal.text.Untyped;
import dev.enlist.tx.internal.row.ArrayLiteral;
import io.r2dbc.spi.Parameter;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.net.InetAddress;
import java.net.URI;
import java.net.URL;
import java.nio.ByteBuffer;
import java.time.DayOfWeek;
import java.time.Duration;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.time.Month;
import java.time.MonthDay;
import java.time.OffsetDateTime;
import java.time.OffsetTime;
import java.time.Period;
import java.time.Year;
import java.time.YearMonth;
import java.time.ZoneId;
import java.time.ZonedDateTime;
import java.util.Date;
import java.util.Map;
import java.util.UUID;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Writes each type that can be bound as the literal that the server reads it from. */
final class CopyValues {

    /** A value has no literal. The message is the name of its class. */
    static final class Unwritable extends RuntimeException {

        Unwritable(Object value) {
            super(value.getClass().getTypeName(), null, false, false);
        }
    }

    private final CopyText out;
    private final CopyTimes times;

    /** Whether a {@code DayOfWeek} or a {@code Month} goes by its name. */
    boolean byName;

    /** Set when a value has been written whose text depends on the time zone. */
    boolean wroteMoment;

    /** Set by writing a value that depends on {@link #byName}. */
    boolean wroteNumberOrName;

    CopyValues(CopyText out, ZoneId zone) {
        this.out = out;
        this.times = new CopyTimes(out, zone);
    }

    /** Writes a value, to which the user's converters must already have been applied. */
    void write(@Nullable Object value) {
        if (value instanceof String text) {
            out.text(text);
        } else if (value instanceof Long number) {
            out.number(number);
        } else if (value instanceof Integer number) {
            out.number(number);
        } else if (value == null) {
            out.put('\\').put('N');
        } else if (value instanceof Boolean truth) {
            out.put(truth ? 't' : 'f');
        } else if (value instanceof BigDecimal || value instanceof Double) {
            out.text(value instanceof BigDecimal exact && exact.scale() < 0 ? plain(exact) : value.toString());
        } else if (value instanceof UUID id) {
            long high = id.getMostSignificantBits();
            long low = id.getLeastSignificantBits();
            out.hex(high >>> 32, 8)
                    .put('-')
                    .hex(high >>> 16, 4)
                    .put('-')
                    .hex(high, 4)
                    .put('-');
            out.hex(low >>> 48, 4).put('-').hex(low, 12);
        } else if (value instanceof Untyped untyped) {
            out.text(untyped.text());
        } else if (value instanceof byte[] bytes) {
            bytes(ByteBuffer.wrap(bytes));
        } else if (!writeTime(value)) {
            writeRare(value);
        }
    }

    /**
     * Pairs the value with its COPY text in an {@link AsCopied}. Returns the value itself if it has no such text, or if
     * the text depends on the session or the column.
     */
    Object asCopied(Object value) {
        if (value instanceof Parameter parameter && parameter.getValue() == null) {
            return value;
        }
        wroteMoment = false;
        wroteNumberOrName = false;
        try {
            String text = text(value);
            return wroteMoment || wroteNumberOrName ? value : new AsCopied(value, text);
        } catch (Unwritable leftToTheDriver) {
            return value;
        }
    }

    /**
     * Writes a whole number without an exponent, as an integer column accepts 1000 but not 1E+3. With 20 or more
     * trailing zeros the number fits no integer column, so it keeps the exponent, which keeps the text short.
     */
    private static String plain(BigDecimal whole) {
        return whole.scale() > -20 ? whole.toPlainString() : whole.toString();
    }

    @SuppressWarnings("JavaUtilDate")
    private boolean writeTime(Object value) {
        if (value instanceof Instant instant) {
            moment(instant);
        } else if (value instanceof LocalDate date) {
            times.date(date);
        } else if (value instanceof LocalDateTime timestamp) {
            times.timestamp(timestamp);
        } else if (value instanceof OffsetDateTime moment) {
            moment(moment.toInstant());
        } else if (value instanceof ZonedDateTime moment) {
            moment(moment.toInstant());
        } else if (value instanceof LocalTime time) {
            times.time(time);
        } else if (value instanceof OffsetTime time) {
            times.time(time.toLocalTime());
            times.offset(time.getOffset());
        } else if (value instanceof Date date) {
            // java.sql.Date and java.sql.Time stand for a day or a time in the JVM's zone, and refuse toInstant.
            if (JdbcTimes.localType(date.getClass()) != null) {
                write(JdbcTimes.local(date));
            } else {
                moment(date.toInstant());
            }
        } else {
            return false;
        }
        return true;
    }

    private void moment(Instant instant) {
        wroteMoment = true;
        times.instant(instant);
    }

    private void writeRare(Object value) {
        if (value instanceof Parameter parameter) {
            write(parameter.getValue());
        } else if (value instanceof ByteBuffer buffer) {
            bytes(buffer);
        } else if (ArrayLiteral.isList(value)) {
            out.text(ArrayLiteral.write(value, delimiter(value), this::text));
        } else if (value instanceof Map<?, ?> map) {
            out.text(map.entrySet().stream()
                    .map(it -> ArrayLiteral.element(it.getKey(), this::text) + "=>"
                            + ArrayLiteral.element(it.getValue(), this::text))
                    .collect(Collectors.joining(",")));
        } else if (value instanceof DayOfWeek day) {
            numberOrName(day.getValue(), day);
        } else if (value instanceof Month month) {
            numberOrName(month.getValue(), month);
        } else {
            out.text(literal(value));
        }
    }

    private void numberOrName(int number, Enum<?> constant) {
        wroteNumberOrName = true;
        out.text(byName ? constant.name() : Integer.toString(number));
    }

    private static String literal(Object value) {
        if (value instanceof Short
                || value instanceof Byte
                || value instanceof Float
                || value instanceof BigInteger
                || value instanceof Character
                || value instanceof URI
                || value instanceof URL
                || value instanceof ZoneId
                || value instanceof Period
                || value instanceof Duration
                || value instanceof YearMonth
                || value instanceof MonthDay
                || value instanceof Year) {
            return value.toString();
        } else if (value instanceof InetAddress address) {
            return address.getHostAddress().replaceFirst("%.*", "");
        }
        String literal = DriverCopy.literal(value);
        if (literal == null) {
            throw new Unwritable(value);
        }
        return literal;
    }

    private void bytes(ByteBuffer bytes) {
        out.text("\\x");
        for (int i = bytes.position(); i < bytes.limit(); i++) {
            out.hex(bytes.get(i), 2);
        }
    }

    private static char delimiter(Object list) {
        for (Object element : ArrayLiteral.elements(list)) {
            if (element != null) {
                return ArrayLiteral.isList(element) ? delimiter(element) : DriverCopy.delimiter(element);
            }
        }
        return ',';
    }

    /** The literal of a value that is part of another. */
    private String text(Object value) {
        int start = out.size();
        write(value);
        return out.takeBack(start);
    }
}

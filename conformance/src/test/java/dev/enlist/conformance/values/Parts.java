package dev.enlist.conformance.values;

import dev.enlist.sql.Range;
import io.r2dbc.postgresql.codec.Box;
import io.r2dbc.postgresql.codec.Circle;
import io.r2dbc.postgresql.codec.Interval;
import io.r2dbc.postgresql.codec.Json;
import io.r2dbc.postgresql.codec.Line;
import io.r2dbc.postgresql.codec.Lseg;
import io.r2dbc.postgresql.codec.Path;
import io.r2dbc.postgresql.codec.Point;
import io.r2dbc.postgresql.codec.Polygon;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.net.InetAddress;
import java.net.URI;
import java.nio.ByteBuffer;
import java.time.DayOfWeek;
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
import java.util.ArrayList;
import java.util.Currency;
import java.util.Date;
import java.util.List;
import java.util.Objects;
import java.util.UUID;

/** A row that has a value of one type in a named composite, in an anonymous one, and in a record of one component. */
class Parts<T> {

    record Pair<T>(String note, T value, List<T> more) {}

    record Only<T>(T content) {}

    private static final List<Parts<?>> ALL = List.of(
            new Parts<Long>() {},
            new Parts<Integer>() {},
            new Parts<Short>() {},
            new Parts<Byte>() {},
            new Parts<BigInteger>() {},
            new Parts<BigDecimal>() {},
            new Parts<Double>() {},
            new Parts<Float>() {},
            new Parts<Number>() {},
            new Parts<float[]>() {},
            new Parts<Boolean>() {},
            new Parts<String>() {},
            new Parts<Character>() {},
            new Parts<URI>() {},
            new Parts<ZoneId>() {},
            new Parts<YearMonth>() {},
            new Parts<MonthDay>() {},
            new Parts<Period>() {},
            new Parts<UUID>() {},
            new Parts<byte[]>() {},
            new Parts<ByteBuffer>() {},
            new Parts<LocalDate>() {},
            new Parts<LocalDateTime>() {},
            new Parts<LocalTime>() {},
            new Parts<OffsetTime>() {},
            new Parts<Instant>() {},
            new Parts<OffsetDateTime>() {},
            new Parts<ZonedDateTime>() {},
            new Parts<Date>() {},
            new Parts<Interval>() {},
            new Parts<Point>() {},
            new Parts<Box>() {},
            new Parts<Circle>() {},
            new Parts<Line>() {},
            new Parts<Lseg>() {},
            new Parts<Path>() {},
            new Parts<Polygon>() {},
            new Parts<Kinds.Mood>() {},
            new Parts<DayOfWeek>() {},
            new Parts<Month>() {},
            new Parts<Year>() {},
            new Parts<InetAddress>() {},
            new Parts<Json>() {},
            new Parts<Range<Integer>>() {},
            new Parts<Range<BigDecimal>>() {},
            new Parts<Range<LocalDate>>() {},
            new Parts<Range<LocalDateTime>>() {},
            new Parts<Range<String>>() {},
            new Parts<Currency>() {},
            new Parts<Kinds.OrderId>() {},
            new Parts<Kinds.Sku>() {},
            new Parts<Kinds.Remark>() {});

    Pair<T> named;
    Pair<T> anonymous;
    Only<T> wrapped;

    /** The subclass whose values have the kind's type. */
    @SuppressWarnings("unchecked")
    static Class<? extends Parts<?>> of(Kind kind) {
        String bounds = kind.samples().get(kind.samples().size() - 1).value() instanceof Range<?> range
                ? "<"
                        + Objects.requireNonNullElse(range.lower(), range.upper())
                                .getClass()
                                .getTypeName() + ">"
                : "";
        String name = Parts.class.getTypeName() + "<" + kind.type().getTypeName() + bounds + ">";
        return (Class<? extends Parts<?>>) ALL.stream()
                .map(Object::getClass)
                .filter(each -> each.getGenericSuperclass().getTypeName().equals(name))
                .findFirst()
                .orElseThrow();
    }

    List<T> values() {
        List<T> all = new ArrayList<>();
        for (Pair<T> pair : List.of(named, anonymous)) {
            all.add(pair.value());
            all.addAll(pair.more());
        }
        all.add(wrapped.content());
        return all;
    }
}

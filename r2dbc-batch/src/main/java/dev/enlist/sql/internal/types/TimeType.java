package dev.enlist.sql.internal.types;

import dev.enlist.tx.internal.row.Oid;
import java.time.LocalTime;
import java.time.OffsetTime;
import java.util.List;

/** {@code LocalTime} and {@code OffsetTime}. */
final class TimeType<T> extends ValueType<T> {

    private TimeType(Class<T> javaClass, int oid, int arrayOid) {
        super(javaClass, oid, arrayOid);
    }

    static List<ValueType<?>> all() {
        return List.of(
                new TimeType<>(LocalTime.class, Oid.TIME, Oid.TIME_ARRAY),
                new TimeType<>(OffsetTime.class, Oid.TIMETZ, Oid.TIMETZ_ARRAY));
    }

    @Override
    void writeText(T value, LiteralWriter out) {
        if (value instanceof OffsetTime time) {
            out.times.time(time.toLocalTime());
            out.times.offset(time.getOffset());
        } else {
            out.times.time((LocalTime) value);
        }
    }
}

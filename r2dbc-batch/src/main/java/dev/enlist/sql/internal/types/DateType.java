package dev.enlist.sql.internal.types;

import dev.enlist.tx.internal.row.Oid;
import java.time.LocalDate;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** {@code LocalDate}. */
final class DateType extends ValueType<LocalDate> {

    private static final int LENGTH = "2000-01-01".length();
    private static final long DAY_SECONDS = 86_400;

    DateType() {
        super(LocalDate.class, Oid.DATE, Oid.DATE_ARRAY, Trait.LITERAL);
    }

    @Override
    void writeText(LocalDate date, LiteralWriter out) {
        out.times.date(date);
    }

    @Override
    boolean isDirect(LocalDate date) {
        return TimestampType.isUsual(date.toEpochDay() * DAY_SECONDS);
    }

    @Override
    void writeParameter(LocalDate date, WriteBuffer out) {
        out.int32(4).int32((int) (date.toEpochDay() - TimestampType.EPOCH_SECOND / DAY_SECONDS));
    }

    @Override
    Map<String, Integer> receivers() {
        return Map.of("date_recv", oid);
    }

    @Override
    List<Integer> columns() {
        return List.of(oid);
    }

    @Override
    public @Nullable LocalDate readText(byte[] bytes, int at, int end) {
        return end - at == LENGTH && isIso(bytes, at) ? read(bytes, at) : null;
    }

    static boolean isIso(byte[] bytes, int at) {
        return bytes[at + 4] == '-' && bytes[at + 7] == '-';
    }

    static LocalDate read(byte[] bytes, int at) {
        return LocalDate.of(100 * two(bytes, at) + two(bytes, at + 2), two(bytes, at + 5), two(bytes, at + 8));
    }

    static int two(byte[] bytes, int at) {
        return 10 * (bytes[at] - '0') + (bytes[at + 1] - '0');
    }
}

package dev.enlist.jmh.workloads;

import io.r2dbc.spi.Readable;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.time.OffsetDateTime;
import java.time.ZoneOffset;
import java.util.Objects;

/** The row that is read and loaded. */
public record Item(long id, String name, int quantity, OffsetDateTime created) {

    static final String COLUMNS = "(id bigint primary key, name text, quantity int, created timestamptz)";

    private static final OffsetDateTime START = OffsetDateTime.of(2026, 1, 1, 0, 0, 0, 0, ZoneOffset.UTC);

    /** The same rows as {@link #numbered}, as a query. */
    static String series(int count) {
        return "select n, 'item number ' || n, n % 1000, timestamptz '2026-01-01 00:00Z' + n * interval '1 ms'"
                + " from generate_series(0, " + (count - 1) + ") n";
    }

    static Item numbered(int n) {
        return new Item(n, "item number " + n, n % 1_000, START.plusNanos(n * 1_000_000L));
    }

    static Item from(Readable row) {
        return new Item(
                Objects.requireNonNull(row.get(0, Long.class)),
                Objects.requireNonNull(row.get(1, String.class)),
                Objects.requireNonNull(row.get(2, Integer.class)),
                Objects.requireNonNull(row.get(3, OffsetDateTime.class)));
    }

    static Item fromVertx(io.vertx.sqlclient.Row row) {
        return new Item(row.getLong(0), row.getString(1), row.getInteger(2), row.getOffsetDateTime(3));
    }

    static Item fromJdbc(ResultSet row) throws SQLException {
        return new Item(row.getLong(1), row.getString(2), row.getInt(3), row.getObject(4, OffsetDateTime.class));
    }

    /** Throws unless this is the row that {@link #numbered} gives. */
    void check(int n) {
        Item expected = numbered(n);
        if (id != n
                || !name.equals(expected.name)
                || quantity != expected.quantity
                || !created.isEqual(expected.created)) {
            throw new IllegalStateException("Wrong result: " + this + " should be " + expected);
        }
    }
}

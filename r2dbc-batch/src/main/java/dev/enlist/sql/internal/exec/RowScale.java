package dev.enlist.sql.internal.exec;

import dev.enlist.sql.internal.driver.PostgresDriver;
import dev.enlist.sql.internal.mapping.DecodingRow;
import io.r2dbc.spi.Row;
import io.r2dbc.spi.RowMetadata;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Measures the rows of a stream, one at a time. R2DBC does not report a row's size. Where the size is not otherwise
 * known, this object stands in for the row and adds up the sizes of the values that are read.
 */
final class RowScale implements Row {

    private @Nullable Row row;
    private long bytes;

    /**
     * Starts measuring a row, and returns the row to read from: the same row, or this stand-in.
     *
     * @param mayStandIn whether the reader accepts a row of another class
     */
    Row put(Row next, boolean mayStandIn) {
        bytes = next instanceof DecodingRow own ? own.bytes() : PostgresDriver.bytesOf(next);
        if (bytes >= 0 || !mayStandIn || next instanceof DecodingRow) {
            return next;
        }
        bytes = 0;
        row = next;
        return this;
    }

    /** Ends the measurement, and returns the row's size or, if that is unknown, the size of the object made from it. */
    long takeOff(Object made) {
        row = null;
        return bytes >= 0 ? bytes : Weights.beyondSmall(made);
    }

    @Override
    public RowMetadata getMetadata() {
        return Objects.requireNonNull(row).getMetadata();
    }

    @Override
    public @Nullable Object get(int index) {
        return weighed(Objects.requireNonNull(row).get(index));
    }

    @Override
    public <T> @Nullable T get(int index, Class<T> type) {
        return weighed(Objects.requireNonNull(row).get(index, type));
    }

    @Override
    public <T> @Nullable T get(String name, Class<T> type) {
        return weighed(Objects.requireNonNull(row).get(name, type));
    }

    private <T> @Nullable T weighed(@Nullable T value) {
        bytes += Weights.beyondSmall(value);
        return value;
    }
}

package dev.enlist.tx.internal.row;

import io.r2dbc.spi.OutParameterMetadata;
import io.r2dbc.spi.OutParameters;
import io.r2dbc.spi.OutParametersMetadata;
import io.r2dbc.spi.R2dbcException;
import io.r2dbc.spi.Result;
import io.r2dbc.spi.Result.Segment;
import io.r2dbc.spi.Row;
import io.r2dbc.spi.RowMetadata;
import java.util.ArrayList;
import java.util.List;
import java.util.NoSuchElementException;
import org.jspecify.annotations.Nullable;

/** Segments of a result, and copies of them that outlive the driver's buffers. */
public final class Segments {

    /** A row. */
    public record RowOf(Row row, RowMetadata metadata) implements Result.RowSegment {}

    /** The count that ends a statement. */
    public record Count(long value) implements Result.UpdateCount {}

    /** A notice or a warning. */
    public record Notice(
            R2dbcException exception,
            int errorCode,
            @Nullable String sqlState,
            String message) implements Result.Message {}

    private record Out(OutParametersMetadata getMetadata, List<@Nullable Object> values)
            implements Result.OutSegment, OutParameters {

        @Override
        public OutParameters outParameters() {
            return this;
        }

        @Override
        public <T> @Nullable T get(int index, Class<T> type) {
            Object value = values.get(index);
            if (value != null && !type.isInstance(value)) {
                throw new IllegalArgumentException("In a transaction, out parameter " + index + " can be read only as "
                        + value.getClass().getName() + ", the driver's default type for it.");
            }
            return type.cast(value);
        }

        @Override
        public <T> @Nullable T get(String name, Class<T> type) {
            List<? extends OutParameterMetadata> parameters = getMetadata.getParameterMetadatas();
            for (int i = 0; i < parameters.size(); i++) {
                if (parameters.get(i).getName().equalsIgnoreCase(name)) {
                    return get(i, type);
                }
            }
            throw new NoSuchElementException("No out parameter \"" + name + "\"");
        }
    }

    private Segments() {}

    /**
     * Returns a form of the segment that outlives the driver's buffers. A segment of a kind that R2DBC does not define
     * is returned as it is.
     */
    public static Segment detach(Segment segment) {
        if (segment instanceof RowOf live) {
            return live.row() instanceof LastingRow
                    ? live
                    : new RowOf(RowCopy.of(live.row(), live.metadata()), live.metadata());
        }
        if (segment instanceof Count || segment instanceof Notice || segment instanceof Out) {
            return segment;
        }
        if (segment instanceof Result.UpdateCount count) {
            return new Count(count.value());
        }
        if (segment instanceof Result.Message message) {
            return new Notice(message.exception(), message.errorCode(), message.sqlState(), message.message());
        }
        return segment instanceof Result.OutSegment out ? copy(out.outParameters()) : segment;
    }

    private static Out copy(OutParameters parameters) {
        List<@Nullable Object> values = new ArrayList<>();
        for (int i = 0; i < parameters.getMetadata().getParameterMetadatas().size(); i++) {
            values.add(parameters.get(i));
        }
        return new Out(parameters.getMetadata(), values);
    }
}

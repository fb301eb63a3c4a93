package dev.enlist.sql.internal.bulk;

import dev.enlist.sql.internal.bulk.TargetTable.Layout;
import dev.enlist.sql.internal.exec.CountCommand;
import dev.enlist.sql.internal.exec.DatabaseConfig;
import dev.enlist.sql.internal.exec.SqlCommand;
import dev.enlist.sql.internal.mapping.RecordPart;
import dev.enlist.sql.internal.text.Bindings;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.sql.internal.text.TypedNull;
import dev.enlist.tx.internal.text.Syntax;
import java.time.ZoneOffset;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.Function;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.MonoSink;

/** Packs rows as one multi-row insert, where COPY cannot be used. */
final class InsertPacker implements Packer<Long> {

    /** SQL Server takes 1,000 rows and 2,100 parameters, the fewest of any engine. */
    private static final int PIECE_ROWS = 1_000;

    private static final int PIECE_VALUES = 2_000;

    private record Shape(Class<? extends Record> type, String into, int width, RowBinder binder) {}

    private final DatabaseConfig config;
    private final TargetTable target;
    private @Nullable Shape shape;

    /** One statement for each row. These are never sent, and serve only to hold the rows' values. */
    private final List<BoundSql> rows = new ArrayList<>();

    private long bytes;

    InsertPacker(DatabaseConfig config, TargetTable target) {
        this.config = config;
        this.target = target;
    }

    @Override
    public boolean hasRoomFor(Record row) {
        return shape != null
                && shape.type() == row.getClass()
                && rows.size() < PIECE_ROWS
                && (rows.size() + 1) * shape.width() <= PIECE_VALUES
                && bytes < PIECE_BYTES;
    }

    @Override
    public void add(Record row) {
        if (shape == null || shape.type() != row.getClass()) {
            shape = shapeOf(row.getClass());
        }
        bytes += shape.binder().bind(row, rows);
    }

    private Shape shapeOf(Class<? extends Record> type) {
        Layout layout = target.layout(type);
        String names = layout.parts().stream().map(RecordPart::name).collect(Collectors.joining(", :", "select :", ""));
        return new Shape(
                type,
                layout.into(),
                layout.parts().size(),
                new RowBinder(config, names, Bindings.EMPTY, layout.parts()));
    }

    @Override
    public Function<MonoSink<Long>, SqlCommand> take(RowRange span) {
        Shape taken = Objects.requireNonNull(shape);
        int width = taken.width();
        Syntax syntax = config.syntax();
        // Under row-level security this insert replaces COPY, which also writes given values to an identity column.
        String head =
                "insert into " + taken.into() + (target.isSecured() ? " overriding system value" : "") + " values ";
        StringBuilder sql = new StringBuilder(head);
        @Nullable Object[] values = new Object[rows.size() * width];
        for (int row = 0; row < rows.size(); row++) {
            System.arraycopy(rows.get(row).values(), 0, values, row * width, width);
            for (int column = 0; column < width; column++) {
                sql.append(column > 0 ? ", " : row > 0 ? "), (" : "(").append(syntax.marker(row * width + column + 1));
            }
        }
        if (target.isSecured()) {
            asCopied(values);
        }
        rows.clear();
        bytes = 0;
        List<BoundSql> insert = List.of(new BoundSql(sql.append(')').toString(), values, null, false));
        return sink -> new CountCommand(config, insert, sink).describedAs(head + "...", statement -> span.failed());
    }

    /**
     * Sends each value as text for the column's type to parse, as COPY does. A plain insert would cast the value, and
     * so round 1.5 to fit an int.
     */
    private static void asCopied(@Nullable Object[] values) {
        CopyValues writer = new CopyValues(new CopyText(), ZoneOffset.UTC);
        for (int i = 0; i < values.length; i++) {
            Object value = values[i];
            values[i] = value == null || value instanceof TypedNull ? null : writer.asCopied(value);
        }
    }
}

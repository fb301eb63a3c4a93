package dev.enlist.sql.internal.bulk;

import dev.enlist.sql.internal.bulk.TargetTable.Layout;
import dev.enlist.sql.internal.exec.DatabaseConfig;
import dev.enlist.sql.internal.shape.RecordPart;
import dev.enlist.sql.internal.text.Bindings;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.sql.internal.text.Origin;
import dev.enlist.sql.internal.text.TypedNull;
import dev.enlist.sql.internal.text.UserText;
import dev.enlist.sql.internal.types.CopyText;
import dev.enlist.sql.internal.types.LiteralWriter;
import dev.enlist.tx.internal.text.Syntax;
import java.time.ZoneOffset;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/** Packs rows as multi-row inserts, where COPY cannot be used. */
final class InsertPacker implements Packer<Long> {

    /** SQL Server takes 1,000 rows and 2,100 parameters, the fewest of any engine. */
    private static final int INSERT_ROWS = 1_000;

    private static final int INSERT_VALUES = 2_000;

    /**
     * On PostgreSQL each piece has a savepoint, and more than 64 of those in one transaction slow other sessions' reads.
     * So a piece there is several inserts.
     */
    private static final int INSERTS_IN_A_SAVEPOINT = 16;

    private record Shape(Class<? extends Record> type, String head, Origin origin, int width, RowBinder binder) {

        int rowsInOne() {
            return Math.max(1, Math.min(INSERT_ROWS, INSERT_VALUES / width));
        }
    }

    private final DatabaseConfig config;
    private final UserText call;
    private final TargetTable target;
    private @Nullable Shape shape;

    /** One statement for each row. These are never sent, and serve only to hold the rows' values. */
    private final List<BoundSql> rows = new ArrayList<>();

    private long bytes;

    InsertPacker(DatabaseConfig config, UserText call, TargetTable target) {
        this.call = call;
        this.config = config;
        this.target = target;
    }

    @Override
    public boolean hasRoomFor(Record row) {
        return shape != null
                && shape.type() == row.getClass()
                && rows.size() < shape.rowsInOne() * (isAlone() ? INSERTS_IN_A_SAVEPOINT : 1)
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
        String names = layout.parts().stream().map(RecordPart::name).collect(Collectors.joining(", :", ":", ""));
        // Under row-level security this insert replaces COPY, which also writes given values to an identity column.
        String head =
                "insert into " + layout.into() + (target.isSecured() ? " overriding system value" : "") + " values ";
        return new Shape(
                type,
                head,
                new Origin(call.with(head + "(...)"), Bindings.EMPTY),
                layout.parts().size(),
                new RowBinder(config, call.with("select " + names), Bindings.EMPTY, layout.parts()));
    }

    @Override
    public boolean mayCommitAlone(int count) {
        return count <= Objects.requireNonNull(shape).rowsInOne();
    }

    @Override
    public boolean isAlone() {
        return config.syntax() == Syntax.POSTGRESQL;
    }

    @Override
    public Mono<Long> take(RowRange span) {
        Shape taken = Objects.requireNonNull(shape);
        int width = taken.width();
        @Nullable Object[] values = new Object[rows.size() * width];
        for (int row = 0; row < rows.size(); row++) {
            System.arraycopy(rows.get(row).values(), 0, values, row * width, width);
        }
        if (target.isSecured()) {
            asCopied(values);
        }
        rows.clear();
        bytes = 0;
        Inserts inserts = new Inserts(config, taken.head(), taken.origin(), values, width, taken.rowsInOne());
        return isAlone() ? RowSearch.write(inserts, span) : inserts.write(0, inserts.rows(), insert -> span.failed());
    }

    /**
     * Sends each value as text for the column's type to parse, as COPY does. A plain insert would cast the value, and
     * so round 1.5 to fit an int.
     */
    private static void asCopied(@Nullable Object[] values) {
        LiteralWriter writer = new LiteralWriter(new CopyText(), ZoneOffset.UTC);
        for (int i = 0; i < values.length; i++) {
            Object value = values[i];
            values[i] = value == null || value instanceof TypedNull ? null : writer.asCopied(value);
        }
    }
}

package dev.enlist.sql.internal.bulk;

import dev.enlist.sql.internal.bulk.TargetTable.Layout;
import dev.enlist.sql.internal.exec.DatabaseConfig;
import dev.enlist.sql.internal.exec.SqlCommand;
import dev.enlist.sql.internal.mapping.RecordPart;
import java.time.ZoneId;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.MonoSink;

/** Packs rows as one COPY statement with its data. */
final class CopyPacker implements Packer<Long> {

    /** @param integers null if each value must be read as an object */
    private record Shape(Layout layout, @Nullable IntegerComponents integers) {

        Class<? extends Record> type() {
            return layout.type();
        }
    }

    private final DatabaseConfig config;
    private final TargetTable target;
    private final Map<Class<? extends Record>, Shape> shapes = new HashMap<>();
    private final CopyText text = new CopyText();

    /** The zone of the last session that a piece met. The driver gives a session the JVM's unless told otherwise. */
    private volatile ZoneId likelyZone = ZoneId.systemDefault();

    private CopyPiece piece = new CopyPiece(text, likelyZone, 0);
    private @Nullable Shape shape;

    CopyPacker(DatabaseConfig config, TargetTable target) {
        this.config = config;
        this.target = target;
    }

    @Override
    public boolean hasRoomFor(Record row) {
        return text.size() < PIECE_BYTES && shape != null && shape.type() == row.getClass();
    }

    @Override
    public void add(Record row) {
        if (shape == null || shape.type() != row.getClass()) {
            shape = shapes.computeIfAbsent(row.getClass(), this::shapeOf);
        }
        IntegerComponents integers = shape.integers();
        List<RecordPart> parts = shape.layout().parts();
        int last = parts.size() - 1;
        for (int i = 0; i <= last; i++) {
            RecordPart part = parts.get(i);
            if (integers == null || part.component() < 0 || !integers.write(row, part.component(), text)) {
                write(part.get(row), i, shape.layout());
            } else {
                piece.wroteInteger(part.declared() == int.class);
            }
            text.put(i == last ? '\n' : '\t');
        }
    }

    private void write(@Nullable Object value, int index, Layout layout) {
        try {
            piece.write(value == null ? null : config.mappers().toParameter(value));
        } catch (CopyValues.Unwritable refused) {
            throw new IllegalArgumentException("COPY cannot write the " + refused.getMessage() + " in "
                    + layout.describe(index) + ". Register a converter to its text form with"
                    + " Database.writing(type, converter), set Database.json(codec) for a JSON column,"
                    + " or use updateEach.");
        }
    }

    private Shape shapeOf(Class<? extends Record> type) {
        // A converter may want to see even an integer.
        boolean converted =
                config.mappers().converts(Integer.class) || config.mappers().converts(Long.class);
        return new Shape(target.layout(type), converted ? null : IntegerComponents.of(type));
    }

    @Override
    public Function<MonoSink<Long>, SqlCommand> take(RowRange span) {
        Shape taken = Objects.requireNonNull(shape);
        CopyPiece full = piece.end();
        piece = new CopyPiece(text, likelyZone, full.size());
        return sink -> new CopyCommand(config, taken.layout(), full, span, zone -> likelyZone = zone, sink);
    }
}

package dev.enlist.sql.internal.bulk;

import dev.enlist.sql.internal.exec.DatabaseConfig;
import dev.enlist.sql.internal.exec.SqlCommand;
import dev.enlist.sql.internal.mapping.Mappers;
import dev.enlist.sql.internal.mapping.RecordReader;
import java.time.ZoneId;
import java.util.Objects;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.MonoSink;

/** Packs rows as one COPY statement with its data. */
final class CopyPacker implements Packer<Long> {

    private record Shape(
            Class<? extends Record> type,
            RecordReader reader,
            @Nullable IntegerComponents integers,
            int width,
            String into) {}

    private final DatabaseConfig config;
    private final TargetTable target;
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
            shape = shapeOf(row.getClass());
        }
        IntegerComponents integers = shape.integers();
        int last = shape.width() - 1;
        for (int i = 0; i <= last; i++) {
            if (integers == null || !integers.write(row, i, text)) {
                write(row, i, shape.reader());
            } else {
                piece.wroteInteger(shape.reader().type(i));
            }
            text.put(i == last ? '\n' : '\t');
        }
    }

    private void write(Record row, int index, RecordReader reader) {
        Object value = reader.get(row, index);
        try {
            piece.write(value == null ? null : config.mappers().toParameter(value));
        } catch (CopyValues.Unwritable refused) {
            throw new IllegalArgumentException("COPY cannot write the " + refused.getMessage() + " in "
                    + row.getClass().getSimpleName() + "." + reader.names().get(index) + ". Register a converter to"
                    + " its text form with Database.writing(type, converter), or use updateEach.");
        }
    }

    private Shape shapeOf(Class<? extends Record> type) {
        RecordReader reader = RecordReader.of(type);
        // A converter may want to see even an integer.
        IntegerComponents integers = Mappers.DEFAULT.equals(config.mappers()) ? IntegerComponents.of(type) : null;
        return new Shape(type, reader, integers, reader.names().size(), target.forRecord(type));
    }

    @Override
    public Function<MonoSink<Long>, SqlCommand> take(RowRange span) {
        Shape taken = Objects.requireNonNull(shape);
        CopyPiece full = piece.end();
        piece = new CopyPiece(text, likelyZone, full.size());
        return sink -> new CopyCommand(config, taken.into(), taken.type(), full, span, zone -> likelyZone = zone, sink);
    }
}

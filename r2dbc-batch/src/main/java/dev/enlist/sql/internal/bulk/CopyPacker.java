package dev.enlist.sql.internal.bulk;

import dev.enlist.sql.internal.bulk.TargetTable.Layout;
import dev.enlist.sql.internal.exec.DatabaseConfig;
import dev.enlist.sql.internal.shape.RecordPart;
import dev.enlist.sql.internal.text.UserText;
import dev.enlist.sql.internal.types.CopyText;
import dev.enlist.sql.internal.types.LiteralWriter;
import dev.enlist.sql.internal.types.WriteBuffer;
import java.time.ZoneId;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/** Packs rows as one COPY statement with its data: in binary if the columns and all its values allow, else as text. */
final class CopyPacker implements Packer<Long> {

    /** For fewer rows, checking the types costs the server more than binary saves. */
    private static final int LEAST_IN_BINARY = 100;

    /**
     * How one class of record is packed.
     *
     * @param integers reads components without boxing; null if each value must be read as an object
     */
    private record Shape(Layout layout, @Nullable IntegerComponents integers) {

        Class<? extends Record> type() {
            return layout.type();
        }
    }

    private final DatabaseConfig config;
    private final UserText call;
    private final TargetTable target;
    private final Map<Class<? extends Record>, Shape> shapes = new HashMap<>();
    private final CopyText text = new CopyText();
    private final WriteBuffer bytes = new WriteBuffer();

    /**
     * The time zone of the last session that a piece was fitted to. It starts as the JVM's zone, which the driver gives
     * a session by default.
     */
    private volatile ZoneId likelyZone = ZoneId.systemDefault();

    private CopyPiece piece = new CopyPiece(text, likelyZone, 0);
    private @Nullable BinaryPiece binary;
    private @Nullable Shape shape;

    /** Set once a session's user codecs have covered one of the values. Codecs write text, so later pieces are text. */
    private volatile boolean textOnly;

    CopyPacker(DatabaseConfig config, UserText call, TargetTable target) {
        this.call = call;
        this.config = config;
        this.target = target;
    }

    @Override
    public boolean hasRoomFor(Record row) {
        return (binary == null ? text.size() : bytes.size()) < PIECE_BYTES
                && shape != null
                && shape.type() == row.getClass();
    }

    @Override
    public void add(Record row) {
        if (shape == null || shape.type() != row.getClass()) {
            shape = shapes.computeIfAbsent(row.getClass(), this::shapeOf);
        }
        Layout layout = shape.layout();
        if (binary == null && piece.size() == 0 && layout.binary() != null && !textOnly) {
            binary = new BinaryPiece(layout.binary(), bytes);
        }
        if (binary == null) {
            addAsText(row, shape);
            return;
        }
        @Nullable Object[] values = new Object[layout.parts().size()];
        for (int i = 0; i < values.length; i++) {
            values[i] = converted(layout.parts().get(i).get(row));
        }
        if (!binary.add(values)) {
            turnToText(binary);
            for (int i = 0; i < values.length; i++) {
                write(values[i], i, layout);
                piece.endCell(i == values.length - 1);
            }
        }
    }

    private void turnToText(BinaryPiece begun) {
        begun.writeTo(piece);
        binary = null;
    }

    private void addAsText(Record row, Shape of) {
        IntegerComponents integers = of.integers();
        List<RecordPart> parts = of.layout().parts();
        for (int i = 0; i < parts.size(); i++) {
            RecordPart part = parts.get(i);
            if (integers == null || part.component() < 0 || !integers.write(row, part.component(), text)) {
                write(converted(part.get(row)), i, of.layout());
            } else {
                piece.wroteInteger(part.declared() == int.class);
            }
            piece.endCell(i == parts.size() - 1);
        }
    }

    private @Nullable Object converted(@Nullable Object value) {
        return value == null ? null : config.mappers().toParameter(value);
    }

    private void write(@Nullable Object value, int index, Layout layout) {
        try {
            piece.write(value);
        } catch (LiteralWriter.Unwritable refused) {
            throw new IllegalArgumentException("COPY cannot write the " + refused.type + " in "
                    + layout.describe(index) + ". Register a converter to its text form with"
                    + " Database.writing(type, converter), set Database.json(codec) for a JSON column,"
                    + " or use updateEach.");
        }
    }

    /** The user's call of {@code copyInto}. */
    UserText call() {
        return call;
    }

    void metZone(ZoneId zone) {
        likelyZone = zone;
    }

    void metCodec() {
        textOnly = true;
    }

    private Shape shapeOf(Class<? extends Record> type) {
        // A converter for Integer or Long must see every such value, which rules out the unboxed shortcut.
        boolean converted =
                config.mappers().converts(Integer.class) || config.mappers().converts(Long.class);
        return new Shape(target.layout(type), converted ? null : IntegerComponents.of(type));
    }

    @Override
    public Mono<Long> take(RowRange span) {
        Shape taken = Objects.requireNonNull(shape);
        if (binary != null && span.count() < LEAST_IN_BINARY) {
            turnToText(binary);
        }
        BinaryPiece packed = binary == null ? null : binary.end();
        binary = null;
        CopyPiece full = piece.end();
        piece = new CopyPiece(text, likelyZone, full.size());
        return config.run(sink -> new CopyCommand(config, taken.layout(), full, packed, span, this, sink));
    }
}

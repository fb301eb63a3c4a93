package dev.enlist.sql.internal.bulk;

import dev.enlist.sql.internal.exec.FailureNote;
import dev.enlist.sql.internal.exec.Gateway;
import dev.enlist.sql.internal.exec.SqlCommand;
import dev.enlist.sql.internal.mapping.Mappers;
import dev.enlist.sql.internal.mapping.RecordReader;
import dev.enlist.sql.internal.text.BoundSql;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.R2dbcException;
import java.util.List;
import java.util.Objects;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;
import reactor.core.publisher.MonoSink;

/** Packs rows as one COPY statement with its data. */
final class CopyPacker implements Packer<Long> {

    private record Shape(
            Class<? extends Record> type,
            RecordReader reader,
            @Nullable IntegerComponents integers,
            int width,
            BoundSql copy) {}

    private final Gateway gateway;
    private final Target target;
    private final CopyText text = new CopyText();
    private final CopyValues values = new CopyValues(text);
    private @Nullable Shape shape;

    CopyPacker(Gateway gateway, Target target) {
        this.gateway = gateway;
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
            }
            text.put(i == last ? '\n' : '\t');
        }
    }

    private void write(Record row, int index, RecordReader reader) {
        Object value = reader.get(row, index);
        try {
            values.write(value == null ? null : gateway.mappers().toParameter(value));
        } catch (CopyValues.Unwritable refused) {
            throw new IllegalArgumentException("COPY cannot write the " + refused.getMessage() + " in "
                    + row.getClass().getSimpleName() + "." + reader.names().get(index) + ". Register a converter to"
                    + " its text form with Database.writing(type, converter), or use updateEach.");
        }
    }

    private Shape shapeOf(Class<? extends Record> type) {
        RecordReader reader = RecordReader.of(type);
        BoundSql copy = new BoundSql("copy " + target.forRecord(type) + " from stdin", new Object[0], null, false);
        // A converter may want to see even an integer.
        IntegerComponents integers = Mappers.DEFAULT.equals(gateway.mappers()) ? IntegerComponents.of(type) : null;
        return new Shape(type, reader, integers, reader.names().size(), copy);
    }

    @Override
    public Function<MonoSink<Long>, SqlCommand> take(Span span) {
        List<BoundSql> copy = List.of(Objects.requireNonNull(shape).copy());
        byte[] data = text.take();
        return sink -> new Copy(gateway, copy, data, span, sink);
    }

    private static final class Copy extends SqlCommand {

        private final byte[] data;
        private final Span span;
        private final MonoSink<Long> sink;
        private long copied;

        Copy(Gateway gateway, List<BoundSql> copy, byte[] data, Span span, MonoSink<Long> sink) {
            super(gateway, copy);
            this.data = data;
            this.span = span;
            this.sink = sink;
        }

        @Override
        public byte[] copyData(int statement) {
            return data;
        }

        @Override
        public Publisher<Void> runOn(Connection connection) {
            return CopyIn.run(connection, sql(), Flux.just(data))
                    .doOnNext(this::result)
                    .then();
        }

        @Override
        protected void onResult(int statement, long count) {
            copied = count;
        }

        @Override
        protected void onEnd(@Nullable Throwable failure) {
            if (failure == null) {
                sink.success(copied);
                return;
            }
            if (failure instanceof R2dbcException && wasSent()) {
                failure.addSuppressed(new FailureNote(span.failedAt(CopyIn.failedLine(failure) - 1)));
            }
            sink.error(failure);
        }
    }
}

package dev.enlist.tx.internal.foreign;

import static dev.enlist.tx.internal.foreign.EnlistedConnection.given;

import dev.enlist.tx.internal.row.Segments;
import io.r2dbc.spi.Readable;
import io.r2dbc.spi.Result;
import io.r2dbc.spi.Row;
import io.r2dbc.spi.RowMetadata;
import java.util.Objects;
import java.util.function.BiFunction;
import java.util.function.Function;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;

/** A staged result as R2DBC's {@link Result}. A failure is always an error signal, which no filter can hide. */
record ResultView(StagedResult staged, Predicate<Result.Segment> kept) implements Result {

    @Override
    public Flux<Long> getRowsUpdated() {
        return read(segment -> segment instanceof UpdateCount count ? count.value() : null);
    }

    @Override
    public <T> Flux<T> map(BiFunction<Row, RowMetadata, ? extends T> mapper) {
        given(mapper, "mappingFunction");
        return read(segment ->
                segment instanceof Segments.RowOf row ? mapped(mapper.apply(row.row(), row.metadata())) : null);
    }

    @Override
    public <T> Flux<T> map(Function<? super Readable, ? extends T> mapper) {
        given(mapper, "mappingFunction");
        return read(segment -> {
            if (segment instanceof RowSegment row) {
                return mapped(mapper.apply(row.row()));
            }
            return segment instanceof OutSegment out ? mapped(mapper.apply(out.outParameters())) : null;
        });
    }

    @Override
    public Result filter(Predicate<Segment> filter) {
        return new ResultView(staged, kept.and(given(filter, "filter")));
    }

    /** The function gets copies, as the publisher that it returns may read its segment at any later time. */
    @Override
    public <T> Flux<T> flatMap(Function<Segment, ? extends Publisher<? extends T>> mapper) {
        given(mapper, "mappingFunction");
        return this.<Segment>read(Segments::detach).concatMap(mapper);
    }

    @SuppressWarnings("unchecked")
    private <T> Flux<T> read(StagedResult.Reader reader) {
        return (Flux<T>) staged.read(segment -> kept.test(segment) ? reader.apply(segment) : null);
    }

    private static Object mapped(@Nullable Object value) {
        return Objects.requireNonNull(value, "The mapping function returned null. Wrap the value in an Optional.");
    }
}

package dev.enlist.sql.internal.client;

import dev.enlist.tx.internal.row.Segments;
import io.r2dbc.postgresql.api.PostgresqlResult;
import io.r2dbc.postgresql.util.Assert;
import io.r2dbc.spi.R2dbcException;
import io.r2dbc.spi.Row;
import io.r2dbc.spi.RowMetadata;
import java.util.Objects;
import java.util.function.BiFunction;
import java.util.function.Function;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** A result made of segments that stay valid after delivery. It behaves as the driver's own result does. */
record SegmentResult(Flux<Segment> segments) implements PostgresqlResult {

    /** An error, which is signalled unless a filter drops it or {@code flatMap} takes it. */
    record Failure(R2dbcException exception) implements Message {

        @Override
        public int errorCode() {
            return exception.getErrorCode();
        }

        @Override
        public @Nullable String sqlState() {
            return exception.getSqlState();
        }

        @Override
        public String message() {
            return String.valueOf(exception.getMessage());
        }
    }

    @Override
    public Mono<Long> getRowsUpdated() {
        return segments.<Long>handle((segment, sink) -> {
                    if (segment instanceof UpdateCount count) {
                        sink.next(count.value());
                    } else if (segment instanceof Failure failure) {
                        sink.error(failure.exception);
                    }
                })
                .singleOrEmpty();
    }

    @Override
    public <T> Flux<T> map(BiFunction<Row, RowMetadata, ? extends T> mapper) {
        Assert.requireNonNull(mapper, "f must not be null");
        return segments.handle((segment, sink) -> {
            if (segment instanceof Segments.RowOf row) {
                sink.next(mapper.apply(row.row(), row.metadata()));
            } else if (segment instanceof Failure failure) {
                sink.error(failure.exception);
            }
        });
    }

    @Override
    public PostgresqlResult filter(Predicate<Segment> filter) {
        return new SegmentResult(segments.filter(Assert.requireNonNull(filter, "filter must not be null")));
    }

    @Override
    public <T> Flux<T> flatMap(Function<Segment, ? extends Publisher<? extends T>> mapper) {
        Assert.requireNonNull(mapper, "mappingFunction must not be null");
        return segments.concatMap(segment -> Objects.requireNonNullElseGet(
                mapper.apply(segment),
                () -> Mono.error(new IllegalStateException("The mapper returned a null Publisher"))));
    }
}

package dev.enlist.sql.internal.client;

import io.r2dbc.postgresql.api.PostgresqlResult;
import io.r2dbc.postgresql.util.Assert;
import io.r2dbc.spi.Row;
import io.r2dbc.spi.RowMetadata;
import java.util.function.BiFunction;
import java.util.function.Function;
import java.util.function.Predicate;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** A result whose statement runs each time that it is read. */
record DeferredResult(Flux<PostgresqlResult> run) implements PostgresqlResult {

    @Override
    public Mono<Long> getRowsUpdated() {
        return run.concatMap(PostgresqlResult::getRowsUpdated).singleOrEmpty();
    }

    @Override
    public <T> Flux<T> map(BiFunction<Row, RowMetadata, ? extends T> mapper) {
        Assert.requireNonNull(mapper, "f must not be null");
        return run.concatMap(result -> result.map(mapper));
    }

    @Override
    public PostgresqlResult filter(Predicate<Segment> filter) {
        Assert.requireNonNull(filter, "filter must not be null");
        return new DeferredResult(run.map(result -> result.filter(filter)));
    }

    @Override
    public <T> Flux<T> flatMap(Function<Segment, ? extends Publisher<? extends T>> mapper) {
        Assert.requireNonNull(mapper, "mappingFunction must not be null");
        return run.concatMap(result -> result.flatMap(mapper));
    }
}

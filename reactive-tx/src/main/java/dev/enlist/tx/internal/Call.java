package dev.enlist.tx.internal;

import dev.enlist.tx.spi.Command;
import io.r2dbc.spi.Connection;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Mono;
import reactor.core.publisher.MonoSink;

/** Plain R2DBC calls with one result, as a command. */
public final class Call<T> extends Command {

    private final String sql;
    private final Function<Connection, Mono<T>> work;
    private final MonoSink<T> sink;
    private volatile @Nullable T value;

    public Call(String sql, Function<Connection, Mono<T>> work, MonoSink<T> sink) {
        this.sql = sql;
        this.work = work;
        this.sink = sink;
    }

    @Override
    public String sql() {
        return sql;
    }

    @Override
    public Publisher<Void> runOn(Connection connection) {
        return work.apply(connection).doOnNext(result -> value = result).then();
    }

    @Override
    public void finish(@Nullable Throwable failure) {
        if (failure == null) {
            sink.success(value);
        } else {
            sink.error(failure);
        }
    }
}

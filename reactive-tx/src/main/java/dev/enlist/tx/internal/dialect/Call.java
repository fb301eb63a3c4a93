package dev.enlist.tx.internal.dialect;

import dev.enlist.tx.spi.wire.Command;
import io.r2dbc.spi.Connection;
import java.util.Objects;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Mono;
import reactor.core.publisher.MonoSink;

/** Plain R2DBC calls with one result, as a command. */
public final class Call<T> extends Command {

    private final String sql;
    private final Function<Connection, Mono<T>> work;
    private final @Nullable MonoSink<T> sink;
    private volatile @Nullable T value;

    public Call(String sql, Function<Connection, Mono<T>> work, @Nullable MonoSink<T> sink) {
        this.sql = sql;
        this.work = work;
        this.sink = sink;
    }

    /**
     * Creates a command that checks a condition. Nobody waits for the command: if the check fails, its frame is doomed
     * and the frame's next statement gets the failure.
     */
    public static Command check(Function<Connection, Mono<Void>> condition) {
        return new Call<>("", condition, null);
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
        if (sink != null && failure == null) {
            sink.success(value);
        } else if (sink != null) {
            sink.error(Objects.requireNonNull(failure));
        }
    }
}

package dev.enlist.sql.internal.copy;

import dev.enlist.sql.internal.bulk.GuardedSource;
import dev.enlist.sql.internal.driver.DriverSession;
import dev.enlist.sql.internal.driver.PostgresDriver;
import dev.enlist.sql.internal.exec.CountCommand;
import dev.enlist.sql.internal.exec.DatabaseConfig;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.sql.internal.text.UserText;
import dev.enlist.tx.internal.entry.Enlistment;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.R2dbcException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.concurrent.CancellationException;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.MonoSink;
import reactor.core.publisher.Sinks;
import reactor.core.scheduler.Schedulers;

/** One subscription to {@code copyIn}: a single COPY, which has its connection until the data ends. */
public final class CopyIn extends CountCommand {

    private final Flux<ByteBuffer> data;
    private final Chunks chunks = new Chunks(sql());
    private final Sinks.Empty<Void> stopped = Sinks.empty();

    private CopyIn(DatabaseConfig config, List<BoundSql> statement, Flux<ByteBuffer> data, MonoSink<Long> sink) {
        super(config, statement, sink);
        this.data = data;
        // A transaction lets a cancelled statement run to its end, which for this one might never come.
        sink.onCancel(this::onAbandon);
    }

    public static Mono<Long> run(DatabaseConfig config, UserText text, Publisher<ByteBuffer> data) {
        // The portable path gives the command the connection to itself, whichever path the Database has.
        DatabaseConfig portable = config.portable();
        return config.stream(text, caller -> {
                    List<BoundSql> statement = CopyStatement.of(text, CopyStatement.Direction.IN, config);
                    Flux<ByteBuffer> guarded = new GuardedSource<>(data);
                    Flux<ByteBuffer> source = Enlistment.inTransaction(caller)
                            ? guarded
                            : Enlistment.outsideBulkTransaction(guarded, caller);
                    Mono<Long> copy = portable.run(sink -> new CopyIn(
                            portable,
                            statement,
                            source.contextWrite(Enlistment.feeding(sink.contextView(), config.source())),
                            sink));
                    return Enlistment.atomically(copy, config.isReadOnly()).flux();
                })
                .single();
    }

    @Override
    public Publisher<Void> runOn(Connection connection) {
        DriverSession session = PostgresDriver.session(connection);
        if (session == null) {
            return Mono.error(PostgresDriver.cannotCopy(connection));
        }
        // The source runs off the event loop, which must stay free to read the server's error.
        Flux<byte[]> cut = chunks.of(data).subscribeOn(Schedulers.parallel());
        return session.copyIn(sql(), cut, stopped.asMono())
                .doOnNext(this::result)
                .doOnError(failure -> {
                    if (failure instanceof R2dbcException refusal && !isFromSource(refusal)) {
                        CopyAdvice.addTo(refusal, chunks.firstLine());
                    }
                    var unused = locate(failure);
                })
                .then();
    }

    private boolean isFromSource(R2dbcException failure) {
        return !sql().equals(failure.getSql());
    }

    @Override
    protected void onAbandon() {
        var unused = stopped.tryEmitError(new CancellationException("The load was cancelled."));
    }
}

package dev.enlist.sql.internal.bulk;

import dev.enlist.sql.internal.driver.DriverStatement;
import dev.enlist.sql.internal.exec.DatabaseConfig;
import dev.enlist.sql.internal.exec.ListCommand;
import dev.enlist.sql.internal.mapping.RowMapper;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.tx.internal.text.Excerpt;
import dev.enlist.tx.internal.text.Syntax;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.Statement;
import java.util.List;
import java.util.concurrent.CancellationException;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.MonoSink;

/** A piece of {@code updateEach} that gives the rows which its statements return, in order. */
final class KeysCommand<K> extends ListCommand<K> {

    private final Syntax syntax;
    private final List<String> fromDriver;

    KeysCommand(
            DatabaseConfig config,
            List<BoundSql> statements,
            KeyRequest request,
            RowMapper<K> mapper,
            MonoSink<List<K>> sink) {
        super(config, request.applyTo(statements), mapper, sink);
        this.syntax = config.syntax();
        this.fromDriver = request.fromDriver();
    }

    @Override
    public Publisher<Void> runOn(Connection connection) {
        return fromDriver.isEmpty()
                ? super.runOn(connection)
                : Flux.fromIterable(statements())
                        .concatMap(bound -> askDriver(bound, connection))
                        .doOnError(this::locate)
                        .then();
    }

    private Mono<Long> askDriver(BoundSql bound, Connection connection) {
        if (isAbandoned()) {
            return Mono.error(new CancellationException("The load was abandoned."));
        }
        Statement statement = DriverStatement.of(bound, connection, syntax).bindAll();
        return Flux.from(statement
                        .returnGeneratedValues(fromDriver.toArray(String[]::new))
                        .execute())
                .concatMap(result -> result.map((row, metadata) -> row(row)))
                .count()
                .doOnNext(this::result);
    }

    @Override
    protected void onResult(int statement, long count) {
        if (count > 0 && value().isEmpty()) {
            throw new IllegalArgumentException("\"" + Excerpt.of(sql()) + "\" wrote a row and returned no"
                    + " key. End it with a returning clause, or name the generated columns in updateEach.");
        }
    }
}

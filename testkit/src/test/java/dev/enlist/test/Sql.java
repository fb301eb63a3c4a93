package dev.enlist.test;

import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import java.util.concurrent.CompletableFuture;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** Plain R2DBC calls for these tests. */
final class Sql {

    private Sql() {}

    static Connection open(ConnectionFactory factory) {
        return Mono.from(factory.create()).block(Await.LIMIT);
    }

    static void close(Connection connection) {
        Mono.from(connection.close()).block(Await.LIMIT);
    }

    /** The first column of the last row, as text, or "" if there is none. */
    static Mono<String> on(Connection connection, String sql) {
        return Flux.defer(() -> connection.createStatement(sql).execute())
                .concatMap(result -> result.map(row -> String.valueOf(row.get(0))))
                .last("");
    }

    static String run(Connection connection, String sql) {
        return on(connection, sql).block(Await.LIMIT);
    }

    static String run(ConnectionFactory factory, String sql) {
        return borrowing(factory, sql).block(Await.LIMIT);
    }

    static CompletableFuture<String> start(ConnectionFactory factory, String sql) {
        return borrowing(factory, sql).toFuture();
    }

    private static Mono<String> borrowing(ConnectionFactory factory, String sql) {
        return Mono.usingWhen(factory.create(), connection -> on(connection, sql), Connection::close);
    }
}

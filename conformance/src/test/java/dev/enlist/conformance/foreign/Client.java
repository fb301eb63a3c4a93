package dev.enlist.conformance.foreign;

import dev.enlist.tx.EnlistingConnectionFactory;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.Result;
import java.util.function.Function;
import org.jooq.DSLContext;
import org.jooq.impl.DSL;
import org.reactivestreams.Publisher;
import org.springframework.r2dbc.connection.R2dbcTransactionManager;
import org.springframework.r2dbc.core.DatabaseClient;
import org.springframework.transaction.reactive.TransactionalOperator;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** The same few operations, as each library's users write them. */
enum Client {
    R2DBC {
        @Override
        Mono<Long> insert(EnlistingConnectionFactory factory, int id) {
            return connected(factory, connection -> insertOn(connection, id)).single();
        }

        @Override
        Flux<Integer> query(EnlistingConnectionFactory factory, String sql) {
            return connected(
                    factory,
                    connection -> Flux.from(connection.createStatement(sql).execute())
                            .flatMap(result -> result.map(row -> row.get(0, Integer.class))));
        }

        @Override
        Mono<Void> insertInOwnTransaction(EnlistingConnectionFactory factory, int id, Mono<?> then) {
            return connected(
                            factory,
                            connection -> Mono.from(connection.beginTransaction())
                                    .then(insertOn(connection, id))
                                    .then(then)
                                    .then(Mono.from(connection.commitTransaction()))
                                    .onErrorResume(failure -> Mono.from(connection.rollbackTransaction())
                                            .then(Mono.error(failure))))
                    .then();
        }
    },
    SPRING {
        @Override
        Mono<Long> insert(EnlistingConnectionFactory factory, int id) {
            return DatabaseClient.create(factory)
                    .sql("insert into t values (:id)")
                    .bind("id", id)
                    .fetch()
                    .rowsUpdated();
        }

        @Override
        Flux<Integer> query(EnlistingConnectionFactory factory, String sql) {
            return DatabaseClient.create(factory)
                    .sql(sql)
                    .map(row -> row.get(0, Integer.class))
                    .all();
        }

        @Override
        Mono<Void> insertInOwnTransaction(EnlistingConnectionFactory factory, int id, Mono<?> then) {
            return TransactionalOperator.create(new R2dbcTransactionManager(factory))
                    .transactional(insert(factory, id).then(then).then());
        }
    },
    JOOQ {
        @Override
        Mono<Long> insert(EnlistingConnectionFactory factory, int id) {
            return Mono.deferContextual(context -> insertWith(DSL.using(factory.boundTo(context)), id));
        }

        @Override
        Flux<Integer> query(EnlistingConnectionFactory factory, String sql) {
            return Flux.deferContextual(
                            context -> DSL.using(factory.boundTo(context)).resultQuery(sql))
                    .map(row -> row.get(0, Integer.class));
        }

        @Override
        Mono<Void> insertInOwnTransaction(EnlistingConnectionFactory factory, int id, Mono<?> then) {
            return Flux.deferContextual(context -> DSL.using(factory.boundTo(context))
                            .transactionPublisher(
                                    own -> insertWith(own.dsl(), id).then(then).contextWrite(context)))
                    .then();
        }
    };

    abstract Mono<Long> insert(EnlistingConnectionFactory factory, int id);

    /** The first column of each row. */
    abstract Flux<Integer> query(EnlistingConnectionFactory factory, String sql);

    /** Begins with the library's own means, inserts, runs the rest, and commits or rolls back. */
    abstract Mono<Void> insertInOwnTransaction(EnlistingConnectionFactory factory, int id, Mono<?> then);

    static <T> Flux<T> connected(ConnectionFactory factory, Function<Connection, Publisher<T>> work) {
        return Flux.usingWhen(factory.create(), work, Connection::close);
    }

    static Mono<Long> insertOn(Connection connection, int id) {
        return Flux.defer(() -> connection
                        .createStatement("insert into t values ($1)")
                        .bind(0, id)
                        .execute())
                .flatMap(Result::getRowsUpdated)
                .single();
    }

    static Mono<Long> insertWith(DSLContext jooq, int id) {
        return Mono.from(jooq.insertInto(DSL.table("t")).values(id)).map(Integer::longValue);
    }
}

package dev.enlist.conformance.retry;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.tx.EnlistingConnectionFactory;
import dev.enlist.tx.TransactionScope;
import org.jooq.SQLDialect;
import org.jooq.exception.DataAccessException;
import org.jooq.impl.DSL;
import org.junit.jupiter.api.Test;
import org.springframework.dao.TransientDataAccessException;
import org.springframework.r2dbc.connection.R2dbcTransactionManager;
import org.springframework.r2dbc.core.DatabaseClient;
import org.springframework.transaction.TransactionDefinition;
import org.springframework.transaction.reactive.TransactionalOperator;
import org.springframework.transaction.support.DefaultTransactionDefinition;
import reactor.core.publisher.Mono;

/** Real conflicts, as other libraries wrap them. */
class OtherClientsTest extends Retrying {

    private static final String INCREMENT = "update c set n = n + 1 where id = 1";

    private Mono<Void> afterARival(Mono<?> snapshot, Mono<?> write) {
        Mono<Long> rival = Mono.defer(
                () -> runs.incrementAndGet() == 1 ? TransactionScope.suppress().run(add(1, 100)) : Mono.empty());
        return snapshot.then(rival).then(write).then();
    }

    private void assertRetriedOnce(Class<? extends Throwable> wrapper) {
        assertThat(counters()).containsExactly(101, 0);
        assertThat(events)
                .singleElement()
                .satisfies(it -> assertThat(it.failure()).isInstanceOf(wrapper));
    }

    @Test
    void springsWrapperIsSeenThrough() {
        DatabaseClient client = DatabaseClient.create(EnlistingConnectionFactory.of(pg.pool()));

        await(SERIALIZABLE
                .retry(onConflict)
                .run(afterARival(read(1), client.sql(INCREMENT).then())));

        assertRetriedOnce(TransientDataAccessException.class);
    }

    @Test
    void aTransactionThatSpringManagesCanBeWrapped() {
        DatabaseClient client = DatabaseClient.create(pg.pool());
        DefaultTransactionDefinition definition = new DefaultTransactionDefinition();
        definition.setIsolationLevel(TransactionDefinition.ISOLATION_SERIALIZABLE);
        TransactionalOperator spring = TransactionalOperator.create(new R2dbcTransactionManager(pg.pool()), definition);

        await(onConflict.wrap(spring.transactional(afterARival(
                client.sql("select n from c").then(), client.sql(INCREMENT).then()))));

        assertRetriedOnce(TransientDataAccessException.class);
    }

    @Test
    void jooqsWrapperIsSeenThrough() {
        // jOOQ reads files at first use, which must not happen on an event loop.
        System.setProperty("org.jooq.no-logo", "true");
        System.setProperty("org.jooq.no-tips", "true");
        DSL.using(SQLDialect.POSTGRES).query(INCREMENT).getSQL();
        EnlistingConnectionFactory factory = EnlistingConnectionFactory.of(pg.pool());
        Mono<Integer> write = Mono.deferContextual(
                context -> Mono.from(DSL.using(factory.boundTo(context)).query(INCREMENT)));

        await(SERIALIZABLE.retry(onConflict).run(afterARival(read(1), write)));

        assertRetriedOnce(DataAccessException.class);
    }
}

package dev.enlist.spring;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.test.TestDatabase;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.ConnectionFactory;
import java.util.Map;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.springframework.r2dbc.connection.R2dbcTransactionManager;
import org.springframework.r2dbc.connection.lookup.AbstractRoutingConnectionFactory;
import org.springframework.r2dbc.core.DatabaseClient;
import org.springframework.transaction.reactive.TransactionalOperator;
import reactor.core.publisher.Mono;
import reactor.util.context.Context;

/** An application whose connection factory picks a tenant by the Context. */
class TenantTest extends InApplication {

    private static <T> Mono<T> as(String tenant, Mono<T> work) {
        return work.contextWrite(Context.of("tenant", tenant));
    }

    @ParameterizedTest
    @EnumSource(names = "PLAIN_SCOPE", mode = EnumSource.Mode.EXCLUDE)
    void theContextAtTheStartPicksTheTenantAsOnSpringAlone(Starter starter) {
        try (TestDatabase a = db.server().newDatabase()) {
            a.execute("create table item (id int primary key)");
            AbstractRoutingConnectionFactory routing = new AbstractRoutingConnectionFactory() {
                @Override
                protected Mono<Object> determineCurrentLookupKey() {
                    return Mono.deferContextual(context -> Mono.justOrEmpty(context.getOrEmpty("tenant")));
                }
            };
            routing.setTargetConnectionFactories(Map.of("a", a.pool(), "b", db.pool()));
            routing.setDefaultTargetConnectionFactory(a.pool());
            start(context -> context.registerBean("connectionFactory", ConnectionFactory.class, () -> routing));
            DatabaseClient alone = DatabaseClient.create(routing);
            TransactionalOperator spring = TransactionalOperator.create(new R2dbcTransactionManager(routing));

            await(as("b", spring.transactional(as("a", insert(alone, 1)).then(insert(alone, 2)))));
            await(as(
                    "b",
                    starter.run(
                            this,
                            as("a", insert(3))
                                    .then(as("a", methods().required(insert(4))))
                                    .then(insert(5)))));
            await(TransactionScope.required()
                    .run(as("b", starter.run(this, as("a", insert(6)).then(insert(7))))));

            assertThat(ids()).containsExactly(1, 2, 3, 4, 5, 6, 7);
            assertThat(a.queryLong("select count(*) from item")).isZero();
            a.assertClean();
        }
    }
}

package dev.enlist.spring;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.enlist.retry.RetryPolicy;
import dev.enlist.sql.Database;
import dev.enlist.tx.EnlistingConnectionFactory;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.proxy.ProxyConnectionFactory;
import io.r2dbc.spi.ConnectionFactory;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.junit.jupiter.api.Test;
import org.springframework.context.annotation.AnnotationConfigApplicationContext;
import org.springframework.context.support.GenericApplicationContext;
import org.springframework.r2dbc.connection.R2dbcTransactionManager;
import org.springframework.r2dbc.connection.TransactionAwareConnectionFactoryProxy;
import org.springframework.r2dbc.connection.lookup.AbstractRoutingConnectionFactory;
import org.springframework.r2dbc.core.DatabaseClient;
import org.springframework.transaction.PlatformTransactionManager;
import org.springframework.transaction.ReactiveTransactionManager;
import org.springframework.transaction.TransactionDefinition;
import org.springframework.transaction.TransactionStatus;
import org.springframework.transaction.annotation.Transactional;
import org.springframework.transaction.reactive.TransactionSynchronizationManager;
import org.springframework.transaction.support.SimpleTransactionStatus;
import reactor.core.publisher.Mono;

/** Applications that declare factories, managers, scopes and policies of their own. */
class OwnBeansTest extends InApplication {

    static class Qualified {

        @Transactional("second")
        public <T> Mono<T> onSecond(Mono<T> work) {
            return work;
        }

        @Transactional("blocking")
        public int blocking(int divisor) {
            return 1 / divisor;
        }
    }

    /** The test database closes the pools that it made. */
    private static void factory(
            GenericApplicationContext context, String name, boolean primary, Supplier<ConnectionFactory> factory) {
        context.registerBean(name, ConnectionFactory.class, factory, definition -> {
            definition.setPrimary(primary);
            definition.setDestroyMethodName("");
        });
    }

    private Consumer<AnnotationConfigApplicationContext> twoDatabases() {
        return context -> {
            factory(context, "main", true, () -> db.pool(2));
            factory(context, "other", false, () -> db.pool(2));
            context.registerBean(
                    "first",
                    ReactiveTransactionManager.class,
                    () -> new R2dbcTransactionManager(bean(ConnectionFactory.class)),
                    it -> it.setPrimary(true));
            context.registerBean(
                    "second", ReactiveTransactionManager.class, () -> new R2dbcTransactionManager(other()));
        };
    }

    private ConnectionFactory other() {
        return application.getBean("other", ConnectionFactory.class);
    }

    private void assertClientAndDatabaseRollBackTogether() {
        Mono<Long> mixed = insert(1)
                .then(bean(Database.class).sql("insert into item values (2)").update());
        assertThatThrownBy(() -> await(methods().required(mixed.then(boom())))).isInstanceOf(Boom.class);
        assertThat(ids()).isEmpty();
        await(methods().required(mixed));
        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void aDriversOwnFactoryIsEnlisted() {
        start(context -> factory(context, "main", false, db::unpooled));
        assertClientAndDatabaseRollBackTogether();
    }

    @Test
    void aFactoryThatEnlistsAlreadyIsOneDatabase() {
        start(context -> factory(context, "main", false, () -> EnlistingConnectionFactory.of(db.pool())));
        assertClientAndDatabaseRollBackTogether();
    }

    @Test
    void aProxyOfTheApplicationsSeesEveryStatement() {
        List<String> seen = new CopyOnWriteArrayList<>();
        start(context -> factory(
                context,
                "main",
                false,
                () -> ProxyConnectionFactory.builder(db.pool())
                        .onAfterQuery(
                                query -> seen.add(query.getQueries().get(0).getQuery()))
                        .build()));
        assertClientAndDatabaseRollBackTogether();
        assertThat(seen).contains("insert into item values ($1)", "insert into item values (2)");
    }

    @Test
    void aRoutingFactoryCanTellReadOnlyTransactions() {
        List<Boolean> keys = new CopyOnWriteArrayList<>();
        AbstractRoutingConnectionFactory routing = new AbstractRoutingConnectionFactory() {
            @Override
            protected Mono<Object> determineCurrentLookupKey() {
                return TransactionSynchronizationManager.forCurrentTransaction()
                        .map(TransactionSynchronizationManager::isCurrentTransactionReadOnly)
                        .doOnNext(keys::add)
                        .cast(Object.class);
            }
        };
        routing.setTargetConnectionFactories(Map.of(true, db.pool(1), false, db.pool(1)));
        routing.setDefaultTargetConnectionFactory(db.pool());
        start(context -> factory(context, "main", false, () -> routing));
        await(methods().readOnly(show("work_mem")));
        await(methods().required(insert(1).then(insert(2))));
        assertThat(keys).containsExactly(true, false);
    }

    @Test
    void aStockManagerBeanOnTheMainFactoryIsReplaced() {
        start(twoDatabases());
        assertClientAndDatabaseRollBackTogether();
    }

    @Test
    void anotherManagersTransactionsStayItsOwnOnEitherSide() {
        start(twoDatabases(), Qualified.class);
        Qualified qualified = bean(Qualified.class);
        DatabaseClient second = DatabaseClient.create(other());
        assertThat(await(qualified.onSecond(transactionId()))).isEqualTo("none");

        Mono<Integer> inner =
                methods().required(insert(1).then(insert(second, 2)).then(qualified.onSecond(insert(second, 3))));
        assertThatThrownBy(() ->
                        await(qualified.onSecond(inner.then(insert(second, 4)).then(boom()))))
                .isInstanceOf(Boom.class);
        assertThat(ids()).containsExactly(1);

        for (Starter starter : Starter.values()) {
            db.execute("truncate item");
            Mono<Integer> work = insert(second, 5)
                    .then(qualified.onSecond(insert(6).then(insert(second, 7))))
                    .then(insert(second, 8));
            assertThatThrownBy(() -> await(starter.run(this, work.then(boom()))))
                    .isInstanceOf(Boom.class);
            assertThat(ids()).as("%s", starter).containsExactly(5, 7, 8);
            db.assertClean();
        }
    }

    @Test
    void anUnenlistedFactoryLeaksNothingWhereThereIsNoTransaction() {
        start(twoDatabases());
        DatabaseClient second = DatabaseClient.create(other());
        await(methods()
                .required(TransactionScope.suppress()
                        .run(insert(second, 1))
                        .then(methods().notSupported(insert(second, 2)))));
        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void blockingMethodsStayOnTheirPlatformManager() {
        List<String> calls = new CopyOnWriteArrayList<>();
        PlatformTransactionManager platform = new PlatformTransactionManager() {
            @Override
            public TransactionStatus getTransaction(TransactionDefinition definition) {
                return new SimpleTransactionStatus();
            }

            @Override
            public void commit(TransactionStatus status) {
                calls.add("commit");
            }

            @Override
            public void rollback(TransactionStatus status) {
                calls.add("rollback");
            }
        };
        start(
                context -> context.registerBean("blocking", PlatformTransactionManager.class, () -> platform),
                Qualified.class);
        assertThat(bean(Qualified.class).blocking(1)).isOne();
        assertThatThrownBy(() -> bean(Qualified.class).blocking(0)).isInstanceOf(ArithmeticException.class);
        assertThat(calls).containsExactly("commit", "rollback");
    }

    @Test
    void severalFactoriesWithNoPrimaryAreLeftAlone() {
        ConnectionPool pool = db.pool();
        start(context -> {
            factory(context, "main", false, db::unpooled);
            factory(context, "other", false, () -> pool);
        });
        assertThat(other()).isSameAs(pool);
        assertThat(application.getBeansOfType(Database.class)).isEmpty();
    }

    @Test
    void theApplicationsScopeDatabaseAndPolicyWin() {
        TransactionScope scope = TransactionScope.required().setting("app.tenant", "acme");
        RetryPolicy policy = RetryPolicy.onTransient();
        start(context -> {
            context.registerBean(TransactionScope.class, () -> scope);
            context.registerBean(RetryPolicy.class, () -> policy);
            context.registerBean("mine", Database.class, () -> Database.of(bean(ConnectionPool.class)));
        });
        assertThat(bean(RetryPolicy.class)).isSameAs(policy);
        assertThat(application.getBeanNamesForType(Database.class)).containsExactly("mine");
        assertThat(await(methods().required(show("app.tenant")))).isEqualTo("acme");
        assertThat(await(TransactionScope.required().run(methods().requiresNew(show("app.tenant")))))
                .isEqualTo("acme");
        assertClientAndDatabaseRollBackTogether();
    }

    private Consumer<AnnotationConfigApplicationContext> customisedManager() {
        return context -> context.registerBean(
                ReactiveTransactionManager.class, () -> new R2dbcTransactionManager(bean(ConnectionFactory.class)) {});
    }

    @Test
    void aCustomisedManagerStopsTheStartUnlessSpringKeepsItsTransactions() {
        assertThatThrownBy(() -> start(customisedManager()))
                .rootCause()
                .hasMessageContaining("enlist.spring-transactions.enabled=false");
        set("enlist.spring-transactions.enabled=false");
        start(customisedManager());
        assertThatThrownBy(() -> await(methods().required(insert(1).then(boom()))))
                .isInstanceOf(Boom.class);
        assertThat(await(methods().required(transactionId()))).isEqualTo("none");
        assertThat(ids()).isEmpty();
    }

    @Test
    void aTransactionAwareMainFactoryStopsTheStart() {
        assertThatThrownBy(() -> start(context ->
                        factory(context, "main", false, () -> new TransactionAwareConnectionFactoryProxy(db.pool()))))
                .rootCause()
                .hasMessageContaining("Declare its target in its place");
    }

    @Test
    void aFactoryThatEscapedPostProcessingStopsTheStart() {
        assertThatThrownBy(() -> start(context -> context.getBeanFactory().registerSingleton("main", db.pool())))
                .rootCause()
                .hasMessageContaining("was not post-processed");
    }
}

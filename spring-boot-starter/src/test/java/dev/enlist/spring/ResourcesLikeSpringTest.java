package dev.enlist.spring;

import static org.assertj.core.api.Assertions.assertThat;
import static org.springframework.transaction.TransactionDefinition.PROPAGATION_MANDATORY;
import static org.springframework.transaction.TransactionDefinition.PROPAGATION_NESTED;
import static org.springframework.transaction.TransactionDefinition.PROPAGATION_REQUIRED;
import static org.springframework.transaction.TransactionDefinition.PROPAGATION_REQUIRES_NEW;
import static org.springframework.transaction.TransactionDefinition.PROPAGATION_SUPPORTS;

import dev.enlist.test.CleanCheck;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.Result;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Function;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.r2dbc.connection.ConnectionHolder;
import org.springframework.r2dbc.connection.DelegatingConnectionFactory;
import org.springframework.r2dbc.connection.R2dbcTransactionManager;
import org.springframework.r2dbc.core.DatabaseClient;
import org.springframework.transaction.ReactiveTransactionManager;
import org.springframework.transaction.reactive.TransactionSynchronization;
import org.springframework.transaction.reactive.TransactionSynchronizationManager;
import org.springframework.transaction.reactive.TransactionalOperator;
import org.springframework.transaction.support.DefaultTransactionDefinition;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;
import reactor.core.scheduler.Schedulers;
import reactor.util.context.Context;

/** What is bound to Spring's transaction context: resources, and other managers' connections. */
class ResourcesLikeSpringTest extends BesideSpringAlone {

    private static <T> Mono<T> inContext(Function<TransactionSynchronizationManager, T> action) {
        return TransactionSynchronizationManager.forCurrentTransaction().mapNotNull(action);
    }

    @ParameterizedTest
    @EnumSource(names = {"ANNOTATION", "OPERATOR_BEAN", "CREATED_OPERATOR"})
    void nestedMethodsShareOneConnectionToASecondDatabase(Starter outer) {
        assertAlike(11, () -> {
            start();
            DatabaseClient second = DatabaseClient.create(db.pool(2));
            await(outer.run(
                            this,
                            Flux.range(1, 11)
                                    .concatMap(id -> methods().nested(insert(second, id)))
                                    .then())
                    .timeout(Duration.ofSeconds(20)));
            return ids().size();
        });
    }

    @ParameterizedTest
    @EnumSource(names = {"ANNOTATION", "OPERATOR_BEAN", "CREATED_OPERATOR"})
    void aNestedMethodSharesItsCallersResources(Starter outer) {
        assertAlike(List.of("outer", "inner"), () -> {
            start();
            Mono<Object> bindInner = inContext(resources -> {
                resources.bindResource("second", "inner");
                return resources.getResource("first");
            });
            Mono<Object> bindOuter = inContext(resources -> {
                resources.bindResource("first", "outer");
                return null;
            });
            return await(outer.run(
                    this,
                    Flux.concat(
                                    bindOuter,
                                    methods().nested(bindInner),
                                    inContext(resources -> resources.getResource("second")))
                            .collectList()));
        });
    }

    private TransactionalOperator created(int propagation) {
        return TransactionalOperator.create(
                bean(ReactiveTransactionManager.class), new DefaultTransactionDefinition(propagation));
    }

    @ParameterizedTest
    @ValueSource(ints = {PROPAGATION_REQUIRED, PROPAGATION_SUPPORTS, PROPAGATION_MANDATORY, PROPAGATION_NESTED})
    void createdOperatorsShareOneConnectionToASecondDatabase(int propagation) {
        assertAlike(List.of(11, 1), () -> {
            start();
            ConnectionPool pool = db.pool(10);
            DatabaseClient second = DatabaseClient.create(pool);
            Mono<Integer> taken = Flux.range(1, 11)
                    .concatMap(id -> created(propagation).transactional(insert(second, id)))
                    .then(Mono.fromSupplier(
                            () -> pool.getMetrics().orElseThrow().acquiredSize()));
            int connections = await(methods().required(taken).timeout(Duration.ofSeconds(10)));
            return List.of(ids().size(), connections);
        });
    }

    @ParameterizedTest
    @EnumSource(names = {"ANNOTATION", "OPERATOR_BEAN", "CREATED_OPERATOR"})
    void aCreatedOperatorSharesItsCallersResourcesAtAnyDepth(Starter outer) {
        assertAlike(List.of(true, true), () -> {
            start();
            Function<String, Mono<Boolean>> bind = key -> inContext(resources -> {
                resources.bindResource(key, "bound");
                return null;
            });
            Function<String, Mono<Boolean>> has = key -> inContext(resources -> resources.hasResource(key));
            TransactionalOperator joining = created(PROPAGATION_REQUIRED);
            Mono<Boolean> inner = joining.transactional(bind.apply("inner").then(has.apply("outer")));
            Flux<Boolean> answers = Flux.concat(
                    bind.apply("outer"),
                    methods().nested(joining.transactional(methods().required(inner))),
                    has.apply("inner"));
            return await(outer.run(this, answers.collectList()));
        });
    }

    @Test
    void withTheStarterACreatedOperatorWithATransactionOfItsOwnSharesNothing() {
        start();
        Mono<Boolean> seen = inContext(resources -> {
                    resources.bindResource("outer", "bound");
                    return null;
                })
                .then(created(PROPAGATION_REQUIRES_NEW)
                        .transactional(inContext(resources -> resources.hasResource("outer"))));

        assertThat(await(methods().required(seen))).isFalse();
    }

    private Mono<Boolean> hasConnection() {
        return inContext(resources -> resources.hasResource(bean(ConnectionFactory.class)));
    }

    private TransactionalOperator anotherManager(int propagation) {
        return TransactionalOperator.create(
                new R2dbcTransactionManager(db.pool(1)), new DefaultTransactionDefinition(propagation));
    }

    @ParameterizedTest
    @EnumSource(names = {"ANNOTATION", "OPERATOR_BEAN", "CREATED_OPERATOR"})
    void theFactoryIsAResourceOfItsTransactions(Starter outer) {
        assertAlike(List.of(true, true, true, true, false, true), () -> {
            start();
            Flux<Boolean> answers = Flux.concat(
                    hasConnection(),
                    methods().nested(hasConnection()),
                    methods().requiresNew(hasConnection()),
                    anotherManager(PROPAGATION_REQUIRED).transactional(hasConnection()),
                    methods().notSupported(hasConnection()),
                    insert(1).then(hasConnection()));
            return await(outer.run(this, answers.collectList()));
        });
    }

    /** A router between a primary and its replicas goes by this. */
    @Test
    void aMethodWithoutATransactionIsStillKnownToBeReadOnly() {
        assertAlike(List.of(true, true), () -> {
            start();
            DefaultTransactionDefinition reading = new DefaultTransactionDefinition(PROPAGATION_SUPPORTS);
            reading.setReadOnly(true);
            Mono<Boolean> flag = inContext(TransactionSynchronizationManager::isCurrentTransactionReadOnly);
            return List.of(
                    await(methods().supportsReading(flag)),
                    await(TransactionalOperator.create(bean(ReactiveTransactionManager.class), reading)
                            .transactional(flag)));
        });
    }

    @Test
    void withoutItsTransactionTheFactoryIsNoResourceBeforeAStatement() {
        assertAlike(Collections.nCopies(4, List.of(false, true)), () -> {
            start();
            Mono<List<Boolean>> answers = Flux.concat(
                            hasConnection(), show("work_mem").then(hasConnection()))
                    .collectList();
            return await(Flux.concat(
                            methods().supports(answers),
                            methods().required(methods().notSupported(answers)),
                            anotherManager(PROPAGATION_REQUIRED).transactional(answers),
                            anotherManager(PROPAGATION_SUPPORTS).transactional(answers))
                    .collectList());
        });
    }

    @ParameterizedTest
    @EnumSource(names = {"ANNOTATION", "OPERATOR_BEAN", "CREATED_OPERATOR"})
    void theResourcesConnectionWorksInTheTransaction(Starter outer) {
        assertAlike(List.of(1, 2), () -> {
            start();
            Function<Integer, Mono<Long>> direct = id -> inContext(
                            resources -> (ConnectionHolder) resources.getResource(bean(ConnectionFactory.class)))
                    .flatMapMany(holder -> holder.getConnection()
                            .createStatement("insert into item values (" + id + ")")
                            .execute())
                    .flatMap(Result::getRowsUpdated)
                    .single();
            Mono<Object> undone = methods().nested(direct.apply(3).then(boom())).onErrorComplete(Boom.class);
            await(outer.run(this, direct.apply(1).then(undone).then(insert(2))));
            await(outer.run(this, direct.apply(4).then(boom())).onErrorComplete(Boom.class));
            return ids();
        });
    }

    /** Were a connection bound to Spring's context, the transaction in the middle would never get the only one. */
    @Test
    void withTheStarterNoConnectionIsKeptBetweenStatementsOutsideItsTransactions() {
        poolOf(1);
        start();
        Mono<Integer> work = Flux.range(1, 20)
                .flatMap(id -> insert(id).subscribeOn(Schedulers.parallel()))
                .then(methods().required(insert(21).then(boom())).onErrorComplete(Boom.class))
                .then(insert(22));

        for (Mono<Integer> around : List.of(
                methods().supports(work),
                anotherManager(PROPAGATION_REQUIRED).transactional(work),
                anotherManager(PROPAGATION_SUPPORTS).transactional(work))) {
            db.execute("delete from item");
            await(around);
            assertThat(ids()).hasSize(21).doesNotContain(21);
        }
    }

    /** On its way to being bound, a connection can be lost to a cancellation. */
    @Test
    void withTheStarterAClientDoesNotSetOutToBindItsConnectionInAnotherManagersTransaction() {
        start();

        Mono<Integer> registered =
                insert(1).then(inContext(spring -> spring.getSynchronizations().size()));

        assertThat(await(anotherManager(PROPAGATION_REQUIRED).transactional(registered)))
                .isZero();
    }

    @Test
    void withTheStarterAStatementCanOutliveAMethodThatHasNoTransaction() throws Exception {
        poolOf(1);
        start();
        Connection only = await(Mono.from(bean(ConnectionFactory.class).create()));

        Mono<CompletableFuture<Integer>> started = Mono.deferContextual(
                context -> Mono.just(insert(1).contextWrite(context).toFuture()));
        CompletableFuture<Integer> late = await(methods().supports(started));
        await(Mono.from(only.close()));

        assertThat(late.get()).isOne();
    }

    @Test
    void whatIsAddedToABufferThatARolledBackMethodHasBoundIsStillFlushed() {
        assertAlike(true, () -> {
            start();
            List<String> flushed = new CopyOnWriteArrayList<>();
            await(methods()
                    .required(insert(1)
                            .then(methods()
                                    .nested(buffer("undone", flushed).then(boom()))
                                    .onErrorComplete(Boom.class))
                            .then(buffer("kept", flushed))));
            return flushed.contains("kept");
        });
    }

    private static Mono<Object> buffer(String entry, List<String> flushed) {
        return inContext(resources -> {
            if (!resources.hasResource("buffer")) {
                StringBuilder entries = new StringBuilder();
                resources.bindResource("buffer", entries);
                resources.registerSynchronization(new TransactionSynchronization() {
                    @Override
                    public Mono<Void> afterCommit() {
                        return Mono.fromRunnable(
                                () -> flushed.addAll(List.of(entries.toString().split(" "))));
                    }
                });
            }
            return ((StringBuilder) resources.getResource("buffer")).append(entry + " ");
        });
    }

    @Test
    void withTheStarterNestedMethodsCanUseASecondDatabaseSideBySide() {
        start();
        DatabaseClient second = DatabaseClient.create(db.pool(4));

        await(methods()
                .required(Flux.range(1, 3)
                        .flatMap(id -> methods().nested(insert(second, id)))
                        .then()));

        assertThat(ids()).containsExactly(1, 2, 3);
    }

    @Test
    void withTheStarterANestedMethodThatBindsLastAndEndsFirstGivesItsConnectionBack() {
        start();
        ConnectionPool pool = db.pool(2);
        Sinks.Empty<Void> bound = Sinks.empty();
        Sinks.Empty<Void> ended = Sinks.empty();
        DatabaseClient second = DatabaseClient.create(new DelegatingConnectionFactory(pool) {
            @Override
            public Mono<Connection> create() {
                return Mono.deferContextual(context -> context.hasKey("late") ? bound.asMono() : Mono.empty())
                        .then(pool.create());
            }
        });
        Mono<Integer> late = insert(second, 2).contextWrite(Context.of("late", true));
        Mono<Void> early =
                insert(second, 1).doOnSuccess(id -> bound.tryEmitEmpty()).then(ended.asMono());

        await(methods()
                .required(Mono.when(
                        methods().nested(late).doOnSuccess(id -> ended.tryEmitEmpty()),
                        methods().nested(early))));

        assertThat(ids()).containsExactly(1, 2);
        CleanCheck.assertClean(pool);
    }
}

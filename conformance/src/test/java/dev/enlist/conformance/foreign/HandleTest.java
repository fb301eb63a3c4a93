package dev.enlist.conformance.foreign;

import static dev.enlist.conformance.foreign.Client.insertOn;
import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.tx.EnlistingConnectionFactory;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.TransactionAbortedException;
import dev.enlist.tx.TransactionEndedException;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.IsolationLevel;
import io.r2dbc.spi.ValidationDepth;
import java.time.Duration;
import java.util.List;
import java.util.function.Function;
import org.jooq.impl.DSL;
import org.junit.jupiter.api.Test;
import org.reactivestreams.Publisher;
import org.springframework.r2dbc.connection.R2dbcTransactionManager;
import org.springframework.transaction.TransactionDefinition;
import org.springframework.transaction.reactive.TransactionalOperator;
import org.springframework.transaction.support.DefaultTransactionDefinition;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** Nothing that a client does to its connection ends or outlives the transaction. */
class HandleTest extends WithOtherClients {

    @Test
    void wrapsOnce() {
        assertThat(EnlistingConnectionFactory.of(factory)).isSameAs(factory);
        assertThat(factory.unwrap()).isSameAs(pg.pool());
        assertThat(factory.getMetadata().getName()).isEqualTo("PostgreSQL");
    }

    @Test
    void takesNoConnectionBeforeItsFirstStatement() {
        Flux<Boolean> work = enlisted(connection -> {
            assertThat(connection.getMetadata().getDatabaseProductName()).isEqualTo("PostgreSQL");
            assertThat(connection.isAutoCommit()).isFalse();
            assertThat(connection.getTransactionIsolationLevel()).isEqualTo(IsolationLevel.READ_COMMITTED);
            return Flux.concat(
                            connection.beginTransaction(),
                            connection.setStatementTimeout(Duration.ofSeconds(1)),
                            connection.commitTransaction())
                    .thenMany(connection.validate(ValidationDepth.LOCAL));
        });

        assertThat(await(work.single())).isTrue();
        assertThat(pg.pool().getMetrics().orElseThrow().allocatedSize()).isZero();
    }

    @Test
    void knowsTheServerAfterAStatement() {
        Flux<String> version = enlisted(connection -> insertOn(connection, 1)
                .thenMany(connection.validate(ValidationDepth.REMOTE))
                .filter(valid -> valid)
                .map(valid -> connection.getMetadata().getDatabaseVersion()));

        assertThat(await(version.single())).matches("\\d+.*");
    }

    @Test
    void closingWithoutCommittingDooms() {
        assertDoomedBy("without committing", it -> Flux.concat(it.beginTransaction(), insertOn(it, 1)));
        assertDoomedBy("without committing", it -> Flux.concat(it.setAutoCommit(false), insertOn(it, 1)));
    }

    @Test
    void aRollbackWithoutABeginDoomsOnlyIfThereIsSomethingToUndo() {
        assertDoomedBy("rollbackTransaction", it -> Flux.concat(insertOn(it, 1), it.rollbackTransaction()));

        await(enlisted(it -> Flux.concat(
                        it.beginTransaction(), insertOn(it, 1), it.commitTransaction(), it.rollbackTransaction()))
                .then());
        assertThat(ids()).containsExactly(1);
    }

    @Test
    void turningAutoCommitBackOnCommitsOnlyTheClientsPart() {
        Function<Connection, Publisher<Object>> work =
                it -> Flux.concat(it.setAutoCommit(false), insertOn(it, 1), it.setAutoCommit(true), insertOn(it, 2));

        await(REQUIRED.rollbackOnly().run(Client.connected(factory, work)).then());
        assertThat(ids()).isEmpty();
        await(enlisted(work).then());
        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void aStricterIsolationIsAViolationAndAWeakerOneChangesNothing() {
        assertDoomedBy("SERIALIZABLE", it -> it.beginTransaction(IsolationLevel.SERIALIZABLE));
        assertDoomedBy("SERIALIZABLE", it -> it.setTransactionIsolationLevel(IsolationLevel.SERIALIZABLE));

        Flux<String> level = Client.connected(
                factory,
                it -> Flux.from(it.setTransactionIsolationLevel(IsolationLevel.READ_COMMITTED))
                        .then(show("transaction_isolation")));
        assertThat(await(REQUIRED.isolation(IsolationLevel.SERIALIZABLE).run(level.single())))
                .isEqualTo("serializable");
    }

    @Test
    void timeoutsLastOnlyForTheTransaction() {
        factory = EnlistingConnectionFactory.of(pg.pool(1));
        db = path.database(factory);
        Flux<String> both = Flux.concat(show("lock_timeout"), show("statement_timeout"));
        Flux<String> work = enlisted(it -> Flux.concat(
                                it.setLockWaitTimeout(Duration.ofSeconds(41)),
                                it.setStatementTimeout(Duration.ofSeconds(42)))
                        .thenMany(both))
                .concatWith(both);

        assertThat(await(work.collectList())).containsExactly("41s", "42s", "0", "0");
    }

    @Test
    void savepointsAreRefusedWithTheRemedy() {
        assertDoomedBy("nested()", it -> it.createSavepoint("a"));
        assertDoomedBy("nested()", it -> it.releaseSavepoint("a"));
        assertDoomedBy("nested()", it -> it.rollbackTransactionToSavepoint("a"));

        TransactionalOperator nested = TransactionalOperator.create(
                new R2dbcTransactionManager(factory),
                new DefaultTransactionDefinition(TransactionDefinition.PROPAGATION_NESTED));
        assertThat(failureOf(REQUIRED.run(
                        Client.SPRING.insertInOwnTransaction(factory, 1, nested.transactional(insert(2))))))
                .hasStackTraceContaining("TransactionScope.nested()");
    }

    @Test
    void controlInSqlTextIsRefusedByName() {
        assertDoomedBy(
                "COMMIT was not sent",
                it -> it.createStatement("select 1; /* then */ commit").execute());
        assertDoomedBy(
                "END was not sent",
                it -> it.createBatch().add("select 1").add("end").execute());

        await(enlisted(it -> it.createStatement("create function one() returns int begin atomic select 1; end")
                        .execute())
                .then());
        assertThat(pg.queryLong("select one()")).isOne();
    }

    @Test
    void aCommitThatTheTextDidNotShowIsStillReported() {
        // With this setting the backslash escapes, so the server sees a COMMIT where others see a string.
        Flux<?> work = Client.connected(
                factory, it -> it.createStatement("select '\\''; commit; --'").execute());
        TransactionScope scope =
                REQUIRED.setting("standard_conforming_strings", "off").setting("escape_string_warning", "off");

        assertThat(failureOf(scope.run(work)))
                .isInstanceOf(ScopeViolationException.class)
                .hasMessageContaining("ended the transaction on the server");
    }

    @Test
    void aHandleCannotBeUsedAfterItsTransactionOrItsClosing() {
        Connection kept = await(REQUIRED.run(factory.create()));

        assertThat(failureOf(insertOn(kept, 1))).isInstanceOf(TransactionEndedException.class);
        assertThat(failureOf(REQUIRED.run(insertOn(kept, 1)))).isInstanceOf(TransactionEndedException.class);
        assertThat(failureOf(kept.beginTransaction())).isInstanceOf(TransactionEndedException.class);
        assertThat(await(Mono.from(kept.validate(ValidationDepth.LOCAL)))).isFalse();
        assertDoomedBy("has been closed", it -> Flux.concat(it.close(), insertOn(it, 1)));
    }

    @Test
    void aHandleCannotBeCarriedIntoAnotherTransaction() {
        for (TransactionScope inner : List.of(TransactionScope.requiresNew(), TransactionScope.suppress())) {
            assertDoomedBy("suspended transaction", it -> inner.run(insertOn(it, 1)));
        }
    }

    @Test
    void jooqsTransactionWithinATransactionCommitsNothingEarly() {
        Flux<Long> work = Flux.deferContextual(context -> DSL.using(factory.boundTo(context))
                .transactionPublisher(outer -> Flux.from(
                                outer.dsl().transactionPublisher(inner -> Client.insertWith(inner.dsl(), 1)))
                        .concatWith(Mono.error(new IllegalStateException()))));

        assertThat(failureOf(REQUIRED.run(work.onErrorComplete()))).isInstanceOf(TransactionAbortedException.class);
        assertThat(ids()).isEmpty();
    }

    @Test
    void jooqNeedsABoundFactoryAndRequireTransactionSaysSo() {
        await(REQUIRED.rollbackOnly().run(Client.insertWith(DSL.using(factory), 1)));
        assertThat(ids()).as("written outside the transaction").containsExactly(1);

        EnlistingConnectionFactory strict = factory.requireTransaction();
        assertThat(failureOf(REQUIRED.run(Client.insertWith(DSL.using(strict), 2))))
                .isInstanceOf(ScopeViolationException.class)
                .hasMessageContaining("boundTo(context)");
        await(REQUIRED.run(Client.JOOQ.insert(strict, 3)));
        await(TransactionScope.suppress().run(Client.JOOQ.insert(strict, 4)));
        assertThat(ids()).containsExactly(1, 3, 4);
    }

    private Mono<String> show(String setting) {
        return db.sql("show " + setting).mapTo(String.class).one();
    }

    /** Even though any error is swallowed. */
    private void assertDoomedBy(String message, Function<Connection, Publisher<?>> work) {
        Flux<Void> swallowed =
                Client.connected(factory, it -> Flux.from(work.apply(it)).then().onErrorComplete());

        assertThat(failureOf(REQUIRED.run(insert(100).thenMany(swallowed))))
                .isInstanceOf(TransactionAbortedException.class)
                .cause()
                .hasMessageContaining(message);
        assertThat(ids()).isEmpty();
    }
}
